import type { Content } from '../collections/collection';
import type { Fact, Recorded, Stamped } from '../events/envelope';
import type { JsonObject } from '../values/json';
import type { Timestamp } from '../values/time';
import type { Presence } from './hosting';
import { entryFor, withEntry, type RequestSet } from './request-set';
import type { Resources, RunSpec, Scheduling } from './run-spec';

export type ContainerStatus = 'Queued' | 'Locked' | 'Running' | 'Complete' | 'Cancelled';

/** One unfinished request's interest in a container. */
export interface Claim {
  request: string;
  priority: number;
  /** Never had a positive priority: it keeps a container queued, but does not start it. */
  preview: boolean;
  /** The request's own time limit in seconds, if that is shorter than the container's. */
  maxRunTime?: number;
  /** When the request first made a claim with `maxRunTime`. */
  since?: Timestamp;
}

export interface Lock {
  /** An executor, or the token of an outside dispatcher. */
  holder: string;
  /** The UUID of the container's own token. It is new with each lock, so it fences reports too. */
  auth: string;
  /** Its application runs across the holder's swarm. */
  spread?: boolean;
}

/** What a running container, or its executor, may say about it. */
export interface Report {
  progress?: number;
  runtimeStatus?: JsonObject;
  /** Takes the place of whatever is at the output path. */
  output?: Content;
  outputProperties?: JsonObject;
  presence?: Presence;
  /** Its log so far, from its executor. It becomes the log if the container is Cancelled with no other. */
  partialLog?: Content;
}

/** Why a container has no exit code. */
export type CancelCause = 'stopped' | 'failed' | 'timed-out' | 'executor-lost' | 'executor-stopped';

export interface NewContainer {
  fingerprint: string;
  spec: RunSpec;
  resources: Resources;
  scheduling: Scheduling;
  /** The user whose request made it, and as whom its token acts. */
  runAs: string;
}

interface ContainerState extends NewContainer {
  status: ContainerStatus;
  claims: RequestSet<Claim>;
  /** How many of the claims have each priority, and how many are previews. */
  demand: { priorities: Record<number, number>; previews: number };
  /** The highest among the claims. */
  priority: number;
  /** The users who have a request that was assigned this container. */
  readers: string[];
  /** Its own unfinished requests. */
  children: RequestSet<string>;
  lock: Lock | null;
  lockCount: number;
  /** The executor that held it last. */
  ranOn: string | null;
  /** Nobody wants it any more, and its executor is to stop it. */
  stopping: boolean;
  /** It is elastic, and was told to stop so that waiting work can have its room. */
  evicted?: boolean;
  /** For an application's instance, once it runs. */
  presence?: Presence;
  partialLog?: Content;
  startedAt: Timestamp | null;
  finishedAt: Timestamp | null;
  progress: number;
  runtimeStatus: JsonObject;
  outputProperties: JsonObject;
  exitCode: number | null;
  outOfMemory: boolean;
  interference?: string;
  /** The start of the first `runtime_status.error`. Neither a later report nor an unlock removes it. */
  firstError?: string;
  rejected?: string;
  cancelCause: CancelCause | null;
  jobFault?: boolean;
  /** It was dropped or told to stop, because at that moment no request wanted it to run. */
  givenUp?: boolean;
  output: Content | null;
  log: Content | null;
  /** Withdrawn from reuse by a person. */
  forgotten: boolean;
  /** Its output and log have been given up to garbage collection. */
  reclaimed: boolean;
}

export type Container = Stamped<ContainerState>;

export interface Completion {
  exitCode: number;
  output: Content;
  log: Content;
  /** The kernel killed one of its processes. That can go with any exit code. */
  outOfMemory: boolean;
  /** How the disk or the executor interfered with the run, in a sentence. Such a result is not reused. */
  interference?: string;
  /** Why the output did not pass the specification's check. */
  rejected?: string;
}

export interface Cancellation {
  cause: CancelCause;
  error?: string;
  /** The job itself is the cause, as with a missing command, so another attempt would end the same way. */
  jobFault?: boolean;
  output?: Content;
  log?: Content;
}

export type ContainerEvent =
  | Fact<'ContainerQueued', NewContainer>
  | Fact<'ContainerShared', { user: string }>
  | Fact<'ContainerUnshared', { user: string }>
  | Fact<'ContainerClaimed', Omit<Claim, 'since'>>
  | Fact<'ContainerReleased', { request: string }>
  | Fact<'ContainerChildOpened', { request: string }>
  | Fact<'ContainerChildClosed', { request: string }>
  | Fact<'ContainerDropped'>
  | Fact<'ContainerStopRequested'>
  | Fact<'ContainerLocked', Lock>
  | Fact<'ContainerUnlocked', { reason: string }>
  | Fact<'ContainerEvicted', { makesWayFor: string }>
  | Fact<'ContainerStarted'>
  | Fact<'ContainerReported', Report>
  | Fact<'ContainerCompleted', Completion>
  | Fact<'ContainerCancelled', Cancellation>
  | Fact<'ContainerForgotten', { reason: string | null }>
  | Fact<'ContainerReclaimed'>;

const QUEUED: Omit<ContainerState, keyof NewContainer> = {
  status: 'Queued',
  claims: [],
  demand: { priorities: {}, previews: 0 },
  priority: 0,
  readers: [],
  children: [],
  lock: null,
  lockCount: 0,
  ranOn: null,
  stopping: false,
  startedAt: null,
  finishedAt: null,
  progress: 0,
  runtimeStatus: {},
  outputProperties: {},
  exitCode: null,
  outOfMemory: false,
  cancelCause: null,
  output: null,
  log: null,
  forgotten: false,
  reclaimed: false,
};

export function evolveContainer(state: Container, event: Recorded<ContainerEvent>): ContainerState {
  switch (event.type) {
    case 'ContainerQueued':
      return Object.assign({}, QUEUED, event.data);
    case 'ContainerShared':
      return { ...state, readers: [...state.readers, event.data.user] };
    case 'ContainerUnshared':
      return { ...state, readers: state.readers.filter((user) => user !== event.data.user) };
    case 'ContainerClaimed': {
      const { request, maxRunTime } = event.data;
      const claim: Claim = { ...event.data };
      if (maxRunTime) claim.since = entryFor(state.claims, request)?.since ?? event.time;
      return withClaim(state, request, claim);
    }
    case 'ContainerReleased':
      return withClaim(state, event.data.request, undefined);
    case 'ContainerChildOpened':
      return { ...state, children: withEntry(state.children, event.data.request, event.data.request) };
    case 'ContainerChildClosed':
      return { ...state, children: withEntry(state.children, event.data.request, undefined) };
    case 'ContainerDropped':
      return { ...ended(state, 'Cancelled', event.time), cancelCause: 'stopped', givenUp: true };
    case 'ContainerStopRequested':
      return { ...state, stopping: true, givenUp: true };
    case 'ContainerLocked':
      return {
        ...state,
        status: 'Locked',
        lock: event.data,
        lockCount: state.lockCount + 1,
        ranOn: event.data.holder,
      };
    case 'ContainerUnlocked':
      return {
        ...state,
        status: 'Queued',
        lock: null,
        ranOn: null,
        runtimeStatus: {},
        ...(state.evicted && { evicted: false, stopping: false }),
      };
    case 'ContainerEvicted':
      return { ...state, stopping: true, evicted: true };
    case 'ContainerStarted':
      return { ...state, status: 'Running', startedAt: event.time };
    case 'ContainerReported':
      return { ...state, ...event.data, ...firstErrorIn(state, event.data) };
    case 'ContainerCompleted':
      return { ...ended(state, 'Complete', event.time), ...event.data, progress: 1 };
    case 'ContainerCancelled': {
      const { cause, error, jobFault, output = state.output, log = null } = event.data;
      const runtimeStatus = error ? { ...state.runtimeStatus, error } : state.runtimeStatus;
      return {
        ...ended(state, 'Cancelled', event.time),
        cancelCause: cause,
        ...(jobFault && { jobFault }),
        runtimeStatus,
        output,
        log,
      };
    }
    case 'ContainerForgotten':
      return { ...state, forgotten: true };
    case 'ContainerReclaimed':
      return { ...state, reclaimed: true };
  }
}

const FIRST_ERROR_CHARACTERS = 200;

function firstErrorIn(state: Container, { runtimeStatus }: Report): Pick<ContainerState, 'firstError'> {
  const error = runtimeStatus?.error;
  if (error === undefined || state.firstError !== undefined) return {};
  const text = typeof error === 'string' ? error : JSON.stringify(error);
  // Cut by code points, so that no character is split. Each takes at most two units of a string.
  const characters = Array.from(text.slice(0, 2 * FIRST_ERROR_CHARACTERS));
  const start = characters.slice(0, FIRST_ERROR_CHARACTERS).join('');
  return { firstError: start === text ? text : `${start}…` };
}

function ended(state: Container, status: ContainerStatus, finishedAt: Timestamp): ContainerState {
  return { ...state, status, finishedAt, lock: null, stopping: false };
}

/** The container with `claim` as a request's claim, or with none for that request. */
export function withClaim(state: Container, request: string, claim: Claim | undefined): Container {
  const priorities = { ...state.demand.priorities };
  let { previews } = state.demand;
  const count = ({ priority, preview }: Claim, change: number): void => {
    priorities[priority] = (priorities[priority] ?? 0) + change;
    if (priorities[priority] === 0) delete priorities[priority];
    if (preview) previews += change;
  };
  const held = entryFor(state.claims, request);
  if (held) count(held, -1);
  if (claim) count(claim, 1);
  return {
    ...state,
    claims: withEntry(state.claims, request, claim),
    demand: { priorities, previews },
    priority: Math.max(0, ...Object.keys(priorities).map(Number)),
  };
}

export const hasEnded = ({ status }: { status: ContainerStatus }): boolean =>
  status === 'Complete' || status === 'Cancelled';

/** Whoever holds it is to stop it. */
export const isUnwanted = ({ stopping, priority }: Container): boolean => stopping || priority === 0;

export const hasSucceeded = (container: Container): boolean =>
  container.status === 'Complete' && container.exitCode === 0 && container.rejected === undefined;
