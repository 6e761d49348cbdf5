import type { Content } from '../collections/collection';
import type { Fact, Stamp } from '../events/envelope';
import type { ResourceUsage } from './resource-usage';
import type { JsonObject } from '../values/json';
import type { Timestamp } from '../values/time';
import type { Presence } from './hosting';
import type { RequestSet } from './request-set';
import type { Resources, RunSpec, Scheduling } from './run-spec';

export type ContainerStatus = 'Queued' | 'Locked' | 'Running' | 'Complete' | 'Cancelled';

/** One unfinished request's interest in a container. */
export interface Claim {
  request: string;
  priority: number;
  /** The request has never had a positive priority. Such a claim keeps a container queued, but does not start it. */
  preview: boolean;
  /** The request's own time limit in seconds, if that is shorter than the container's. */
  maxRunTime?: number;
  /** The request lets the scheduler stop the container for other work. */
  preemptible?: true;
  /** When the request first made a claim with `maxRunTime`. */
  since?: Timestamp;
  /** The request's user, if that is not the container's `runAs`. */
  user?: string;
  /** The container that made the request. */
  parent?: string;
}

/** How many claims have this user, parent and priority. */
export type ClaimCount = Pick<Claim, 'user' | 'parent' | 'priority'> & { count: number };

export interface Lock {
  /** An executor, or the token of an outside dispatcher. */
  holder: string;
  /** The UUID of the container's own token. Each lock has a new one, so a report that names an old lock is refused. */
  auth: string;
  /** The container's application runs across the holder's swarm. */
  spread?: boolean;
}

/** What a running container, or its executor, may report. */
export interface Report {
  progress?: number;
  runtimeStatus?: JsonObject;
  /** Takes the place of whatever is at the output path. */
  output?: Content;
  outputProperties?: JsonObject;
  presence?: Presence;
  /** The log so far, from the executor. A container that is Cancelled with no log keeps this one. */
  partialLog?: Content;
}

export interface Start {
  /** The container asked for no network, and its executor could not enforce that. */
  unisolated?: boolean;
}

/** Why a container has no exit code. */
export type CancelCause = 'stopped' | 'failed' | 'timed-out' | 'executor-lost' | 'executor-stopped';

export interface NewContainer {
  fingerprint: string;
  spec: RunSpec;
  resources: Resources;
  scheduling: Scheduling;
  /** The user whose request created the container. The container's token acts as this user. */
  runAs: string;
}

/** What a container has in every status. */
interface Common extends NewContainer, Stamp {
  claims: RequestSet<Claim>;
  /**
   * How many of the claims have each priority, how many are previews, and how many are preemptible if any is.
   * `attributed` counts those that name a user or a parent, if any does.
   */
  demand: {
    priorities: Record<number, number>;
    previews: number;
    preemptible?: number;
    attributed?: ClaimCount[];
  };
  /** The highest priority among the claims. */
  priority: number;
  /** The users who have a request that was assigned this container. */
  readers: string[];
  /** The unfinished requests that this container made. */
  children: RequestSet<string>;
  lockCount: number;
  runtimeStatus: JsonObject;
  /** The start of the first `runtime_status.error`. Neither a later report nor an unlock removes it. */
  firstError?: string;
  progress: number;
  outputProperties: JsonObject;
  /** The scheduler told this elastic or preemptible container to stop, so that waiting work can have its resources. */
  evicted?: boolean;
  /** A person has withdrawn the result from reuse. */
  forgotten: boolean;
  /** Garbage collection may remove the output and the log. */
  reclaimed: boolean;
}

// A member that a status cannot have is typed as null, false or absent there. So an impossible state does not
// compile, and code that has not checked the status can still read any member.

interface NotHeld {
  lock: null;
  stopping: false;
}

interface Held {
  lock: Lock;
  /** The holder of the lock. */
  ranOn: string;
  /** The holder has been told to stop the container. */
  stopping: boolean;
}

interface NotStarted {
  startedAt: null;
  output: null;
  presence?: never;
  partialLog?: never;
  givenUp?: never;
  unisolated?: never;
}

interface MayHaveStarted extends Start {
  /** Where an application's instance can be reached. */
  presence?: Presence;
  partialLog?: Content;
  /** The container was dropped or told to stop, because at that moment no request wanted it to run. */
  givenUp?: boolean;
}

interface NotComplete {
  exitCode: null;
  outOfMemory: false;
  interference?: never;
  rejected?: never;
}

interface NotCancelled {
  cancelCause: null;
  jobFault?: never;
}

interface Unfinished extends NotComplete, NotCancelled {
  finishedAt: null;
  log: null;
  usage?: never;
}

export interface QueuedContainer extends Common, NotHeld, NotStarted, Unfinished {
  status: 'Queued';
  ranOn: null;
}

export interface LockedContainer extends Common, Held, NotStarted, Unfinished {
  status: 'Locked';
}

export interface RunningContainer extends Common, Held, MayHaveStarted, Unfinished {
  status: 'Running';
  startedAt: Timestamp;
  /** Set only if the container has named its own output. */
  output: Content | null;
}

export interface CompleteContainer extends Common, NotHeld, MayHaveStarted, NotCancelled, Completion {
  status: 'Complete';
  /** The last holder of the lock. */
  ranOn: string;
  startedAt: Timestamp;
  finishedAt: Timestamp;
}

export interface CancelledContainer extends Common, NotHeld, MayHaveStarted, NotComplete {
  status: 'Cancelled';
  /** The last holder of the lock, or null if the container was cancelled in the queue. */
  ranOn: string | null;
  startedAt: Timestamp | null;
  finishedAt: Timestamp;
  cancelCause: CancelCause;
  jobFault?: boolean;
  output: Content | null;
  log: Content | null;
  usage?: ResourceUsage;
}

export type HeldContainer = LockedContainer | RunningContainer;
export type UnfinishedContainer = QueuedContainer | HeldContainer;
export type EndedContainer = CompleteContainer | CancelledContainer;
export type Container = UnfinishedContainer | EndedContainer;

export interface Completion {
  exitCode: number;
  output: Content;
  log: Content;
  /** The kernel killed one of the container's processes. This can happen with any exit code. */
  outOfMemory: boolean;
  /** How the disk or the executor interfered with the run, in a sentence. Such a result is not reused. */
  interference?: string;
  /** Why the output did not pass the specification's check. */
  rejected?: string;
  usage?: ResourceUsage;
}

export interface Cancellation {
  cause: CancelCause;
  error?: string;
  /** The job itself is the cause, as with a missing command, so another attempt would end the same way. */
  jobFault?: boolean;
  output?: Content;
  log?: Content;
  usage?: ResourceUsage;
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
  | Fact<'ContainerStarted', Start>
  | Fact<'ContainerReported', Report>
  | Fact<'ContainerCompleted', Completion>
  | Fact<'ContainerCancelled', Cancellation>
  | Fact<'ContainerForgotten', { reason: string | null }>
  | Fact<'ContainerReclaimed'>;

export const hasEnded = <C extends { status: ContainerStatus }>(
  container: C,
): container is C & { status: 'Complete' | 'Cancelled' } =>
  container.status === 'Complete' || container.status === 'Cancelled';

/** Whether the holder of the lock should stop the container. */
export const isUnwanted = ({ stopping, priority }: Container): boolean => stopping || priority === 0;

export const hasSucceeded = (container: Container): boolean =>
  container.status === 'Complete' && container.exitCode === 0 && container.rejected === undefined;
