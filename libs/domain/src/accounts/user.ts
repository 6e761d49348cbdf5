import type { Fact, Stamped } from '../events/envelope';

interface UserState {
  /** Its own UUID: a user's record belongs to that user. */
  user: string;
  username: string;
  admin: boolean;
}

export type User = Stamped<UserState>;

export type UserEvent = Fact<'UserCreated', { username: string; admin: boolean }>;

export function evolveUser(_state: User, event: UserEvent & { stream: string }): UserState {
  return { user: event.stream, ...event.data };
}
