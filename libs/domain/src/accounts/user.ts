import type { Fact, Stamped } from '../events/envelope';
import { isEmpty, sameJson } from '../values/json';
import { forbidden, invalid, type Decision } from '../values/refusal';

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
  /** The limits that new users get. Only the system's user has this. */
  defaults?: UserLimits;
}

export type User = Stamped<UserState>;

export type UserEvent =
  | Fact<'UserCreated', { username: string; admin: boolean; limits?: UserLimits }>
  /** `limits` replaces all of the user's limits. */
  | Fact<'UserLimited', { limits: UserLimits }>
  | Fact<'UserDisabled'>
  | Fact<'UserEnabled'>
  /** The only event of the system's user, who has no stream until the first of these. */
  | Fact<'UserDefaultsSet', { limits: UserLimits }>;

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
    case 'UserDefaultsSet':
      return { user: event.stream, username: SYSTEM_USERNAME, admin: true, defaults: event.data.limits };
  }
}

/** The name of the system's own user, which no event creates. */
export const SYSTEM_USERNAME = 'root';

export interface CreateUser {
  username: string;
  admin: boolean;
  /** Whether another user has the name. */
  taken: boolean;
  /** The site's default limits. */
  limits?: UserLimits;
}

export function createUser({ username, admin, taken, limits = {} }: CreateUser): Decision<UserEvent> {
  if (taken || username === SYSTEM_USERNAME) return invalid('username', `${username} is taken`);
  return [{ type: 'UserCreated', data: { username, admin, ...(!isEmpty(limits) && { limits }) } }];
}

/** The priority of work whose user chose none. */
export const defaultPriority = (usual: number, limits: UserLimits | undefined): number =>
  Math.min(usual, limits?.maxPriority ?? usual);

/** Null lifts a limit. A limit that is left out stays as it is. */
export type LimitChanges = { [Name in keyof UserLimits]?: number | null };

function withChanges(limits: UserLimits, changes: LimitChanges): UserLimits {
  const changed = { ...limits };
  for (const [name, value] of Object.entries(changes) as [keyof UserLimits, number | null | undefined][]) {
    if (value === null) delete changed[name];
    else if (value !== undefined) changed[name] = value;
  }
  return changed;
}

export function limitUser({ limits: present = {} }: User, changes: LimitChanges): UserEvent[] {
  const limits = withChanges(present, changes);
  return sameJson(limits, present) ? [] : [{ type: 'UserLimited', data: { limits } }];
}

/** Changes what new users get, and no existing user's limits. */
export function setDefaultLimits(system: User | undefined, changes: LimitChanges): UserEvent[] {
  const present = system?.defaults ?? {};
  const limits = withChanges(present, changes);
  return sameJson(limits, present) ? [] : [{ type: 'UserDefaultsSet', data: { limits } }];
}

/**
 * `by` is the administrator who asks, or undefined for the system's user. That administrator stays enabled, also
 * when two try to disable each other at once, so somebody can always enable users again.
 */
export function disableUser(user: User, by: User | undefined): Decision<UserEvent> {
  if (by?.uuid === user.uuid) return forbidden('you cannot disable yourself; ask another administrator');
  if (by?.disabled) return forbidden(`the user ${by.username} is disabled`);
  return user.disabled ? [] : [{ type: 'UserDisabled', data: {} }];
}

export const enableUser = (user: User): UserEvent[] =>
  user.disabled ? [{ type: 'UserEnabled', data: {} }] : [];
