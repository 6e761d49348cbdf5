import type { Fact, Stamped } from '../events/envelope';
import { invalid, type Decision } from '../values/refusal';

interface UserState {
  /** The user's own UUID, because a user's record belongs to that user. */
  user: string;
  username: string;
  admin: boolean;
}

export type User = Stamped<UserState>;

export type UserEvent = Fact<'UserCreated', { username: string; admin: boolean }>;

export function evolveUser(_state: User, event: UserEvent & { stream: string }): UserState {
  return { user: event.stream, ...event.data };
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
