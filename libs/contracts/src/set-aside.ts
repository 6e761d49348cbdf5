/** What follows the log. Each sets aside an object that it cannot handle, and goes on with the rest. */
export type Follower = 'lookups' | 'lists' | 'feed' | 'reuse' | 'scheduler' | 'orchestrator';

/** An object that one follower has set aside, as `GET /v1/set-aside` lists it. */
export interface SetAsideRecord {
  uuid: string;
  follower: Follower;
  /** The error that the follower met. */
  cause: string;
  /** For the object's owner: the cause, and what follows from it. */
  message: string;
  since: string;
}

export interface SetAsideList {
  /** The oldest first, and at most 1000. */
  items: SetAsideRecord[];
  items_available: number;
}

/** What `POST /v1/set-aside/retry` answers. The list has those of the tried that are still set aside. */
export interface SetAsideRetried extends SetAsideList {
  tried: number;
}
