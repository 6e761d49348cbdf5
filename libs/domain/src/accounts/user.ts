import type { Fact, Stamped } from '../events/envelope';
import { invalid, type Decision } from '../values/refusal';

/** A member that is absent is no limit. */
export interface UserLimits {
  /** The most that the user's running containers have together. */
  vcpus?: number;
  /** In bytes. */
  ram?: number;
  gpus?: number;
  /** The highest priority that the user's requests may have. */
  maxPriority?: number;
  /** In bytes. */
  storage?: number;
  /** The user's share of the executors, relative to the weights of other users. By default 1. */
  weight?: number;
}

interface UserState {
  /** The user's own UUID, because a user's record belongs to that user. */
  user: string;
  username: string;
  admin: boolean;
  limits?: UserLimits;
  /** The user's tokens are refused, and nothing starts for the user. */
  disabled?: boolean;
}

export type User = Stamped<UserState>;

export type UserEvent =
  | Fact<'UserCreated', { username: string; admin: boolean; limits?: UserLimits }>
  /** `limits` replaces all of the user's limits. */
  | Fact<'UserLimited', { limits: UserLimits }>
  | Fact<'UserDisabled'>
  | Fact<'UserEnabled'>;

export function evolveUser(state: User, event: UserEvent & { stream: string }): UserState {
  switch (event.type) {
    case 'UserCreated':
      return { user: event.stream, ...event.data };
    case 'UserLimited':
      return { ...state, limits: event.data.limits };
    case 'UserDisabled':
      return { ...state, disabled: true };
    case 'UserEnabled':
      return { ...state, disabled: false };
  }
}

/** The name of the system's own user, which has no record. */
export const SYSTEM_USERNAME = 'root';

export interface CreateUser {
  username: string;
  admin: boolean;
  /** Whether another user has the name. */
  taken: boolean;
}

export function createUser({ username, admin, taken }: CreateUser): Decision<UserEvent> {
  if (taken || username === SYSTEM_USERNAME) return invalid('username', `${username} is taken`);
  return [{ type: 'UserCreated', data: { username, admin } }];
}
