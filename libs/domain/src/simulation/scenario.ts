import type { LimitChanges } from '../accounts/user';
import { ABILITIES } from '../containers/abilities';
import { RESOURCE_NAMES, type Resources } from '../containers/run-spec';
import { invalid, type Refusal } from '../values/refusal';
import type { HostChange, UserChange, Workload } from './workload';

/** Stands for every user, or every recorded host. */
export const EVERY = '*';

export interface AddedHosts {
  count: number;
  capacity: Resources;
  partitions: string[];
}

/** The users' limits and the hosts to try. */
export interface Scenario {
  /** Each user's name and limits today. The system's user is among them. */
  users: Pick<UserChange, 'uuid' | 'username' | 'limits'>[];
  /** Limits change when they did in the log, instead of being today's throughout. */
  recordedLimits: boolean;
  /** By name, UUID or `EVERY`. A user's own changes win over those for every user. */
  limits: Map<string, LimitChanges>;
  addedHosts: AddedHosts[];
  /** Names, UUIDs or `EVERY`. */
  removedHosts: string[];
}

const isNamed = ({ uuid, offer }: HostChange, name: string): boolean =>
  name === EVERY || name === uuid || name === offer.name;

export function checkUserNames({ users, limits }: Scenario): Refusal | undefined {
  const known = new Set([EVERY, ...users.flatMap(({ uuid, username }) => [uuid, username])]);
  const unknown = [...limits.keys()].find((name) => !known.has(name));
  return unknown === undefined ? undefined : invalid('limits', `no user called ${unknown} was found`);
}

export function checkHostNames({ removedHosts }: Scenario, { hosts }: Workload): Refusal | undefined {
  const known = new Set([EVERY, ...hosts.flatMap(({ uuid, offer }) => [uuid, offer.name])]);
  const unknown = removedHosts.find((name) => !known.has(name));
  return unknown === undefined
    ? undefined
    : invalid('remove_hosts', `no executor called ${unknown} was found`);
}

/** The hosts' comings and goings under a scenario, in order. Work that a removed host has when the span begins runs on. */
export function hostsUnder({ addedHosts, removedHosts }: Scenario, { hosts }: Workload): HostChange[] {
  const added = addedHosts
    .flatMap((kind) => Array.from({ length: kind.count }, () => kind))
    .map(({ capacity, partitions }, index) => {
      const name = `added-${index + 1}`;
      const offer = { name, capacity, partitions, abilities: [...ABILITIES] };
      return { at: 0, uuid: name, offer, present: true, takesWork: true };
    });
  const removed = new Set(
    hosts.filter((host) => removedHosts.some((name) => isNamed(host, name))).map(({ uuid }) => uuid),
  );
  return [...added, ...hosts.filter(({ uuid }) => !removed.has(uuid))];
}

/** The users' terms under a scenario, in order. A user is disabled for as long as the log says. */
export function usersUnder({ users, recordedLimits, limits }: Scenario, workload: Workload): UserChange[] {
  const today = new Map(users.map((user) => [user.uuid, user.limits]));
  return [...users.map((user) => ({ ...user, at: 0 })), ...workload.users].map((change) => {
    const { uuid, username } = change;
    const tried = {
      ...(recordedLimits ? change.limits : today.get(uuid)),
      // The real limit has refused what was above it, so only a limit that is tried lowers priorities.
      maxPriority: null,
      ...limits.get(EVERY),
      ...limits.get(username),
      ...limits.get(uuid),
    };
    return {
      ...change,
      limits: Object.fromEntries(Object.entries(tried).filter(([, most]) => most !== null)),
    };
  });
}

const SCHEDULING_LIMITS = [...RESOURCE_NAMES, 'weight'] as const;

/** Whether today's limits replace others that a user had between that user's first request and the end of the span. */
export function replacesLimits({ users, recordedLimits }: Scenario, workload: Workload): boolean {
  if (recordedLimits) return false;
  const firstArrivals = new Map<string, number>();
  for (const { counted, user, arrivedAt } of workload.requests)
    if (counted && !firstArrivals.has(user)) firstArrivals.set(user, Math.max(arrivedAt, workload.since));

  const today = new Map(users.map((user) => [user.uuid, user.limits]));
  for (const { at, uuid, limits } of workload.users.toReversed()) {
    const from = firstArrivals.get(uuid);
    if (from === undefined || at > workload.until) continue;
    if (SCHEDULING_LIMITS.some((name) => limits?.[name] !== today.get(uuid)?.[name])) return true;
    // Earlier changes had been replaced before the user's work arrived.
    if (at <= from) firstArrivals.delete(uuid);
  }
  return false;
}
