import type { NewContainer } from '../containers/container';
import type { Resources } from '../containers/run-spec';
import type { Offer } from '../scheduling/executor';
import type { UserTerms } from '../scheduling/planner';

// Every time in this folder is in milliseconds since 1970, and every duration is in milliseconds.

/** `to` is Infinity if the interval has no end. */
export interface Interval {
  from: number;
  to: number;
}

/** One stay of a container on a host, from its lock to its end. */
export interface Run extends Interval {
  host: string;
  resources: Resources;
  /** The container's application runs across the host's swarm. */
  spread?: boolean;
  startedAt?: number;
  /** When it waited for its children, and so took no CPUs. */
  idle?: Interval[];
  /** It was evicted, or its host went away. */
  interrupted?: boolean;
}

/** What the scheduling policy knows of a container before any request claims it. */
export interface Job extends Pick<NewContainer, 'resources' | 'scheduling' | 'runAs'> {
  uuid: string;
}

export interface RecordedContainer extends Job {
  /** Equal for containers whose run times are likely to be alike. */
  likeness: string;
  queuedAt: number;
  /** A preview held it in the queue before any request wanted it to run. */
  previewed?: boolean;
  /** Its last lock, unless it was handed back. */
  run?: Run;
  /** When it was told to stop. */
  stoppedAt?: number;
  endedAt?: number;
  /** It ended by itself, so `run` has its whole run time. */
  ranToEnd?: boolean;
  /** The container that was tried after it was interrupted. */
  retry?: RecordedContainer;
  /** The requests that it made, in order. */
  children?: ArrivedRequest[];
}

/** A container that a request was given. */
export interface Attempt {
  /** Undefined for a result from long before the span. */
  container: RecordedContainer | undefined;
  at: number;
  position: number;
  /** The container had not finished, and so the request claimed it. */
  claimed?: boolean;
}

/** Priority 0 cancels the request, unless another change follows. */
export interface PriorityChange {
  at: number;
  priority: number;
}

export interface RecordedRequest {
  uuid: string;
  user: string;
  /** When it was first committed with a priority above 0. Undefined for a draft or a preview. */
  arrivedAt?: number;
  priority: number;
  preemptible?: boolean;
  notBefore?: number;
  dependencies?: RecordedRequest[];
  parent?: RecordedContainer;
  attempts: Attempt[];
  changes?: PriorityChange[];
  /** When it became Final, or was cancelled. */
  finishedAt?: number;
  /** It belongs to the span, and so to the report. Other requests only compete with it. */
  counted: boolean;
}

export type ArrivedRequest = RecordedRequest & { arrivedAt: number };

export interface HostStanding {
  uuid: string;
  offer: Offer;
  present: boolean;
  takesWork: boolean;
}

/** How a host stands from `at` on. */
export type HostChange = HostStanding & { at: number };

/** How a user stands from `at` on. */
export interface UserChange extends UserTerms {
  at: number;
  uuid: string;
  username: string;
}

/** What an application needs. An absent member means that nothing is known. */
export interface GroupNeeds {
  uuid: string;
  reservation?: Resources;
  memberNeeds?: Resources[];
}

/** What a log says was asked of the scheduler, and what became of it. */
export interface Workload {
  /** Locks before this time are replayed as they were. */
  since: number;
  /** When the last request of the span can have arrived. */
  until: number;
  /** The time of the last event that was read. */
  readUntil: number;
  /** In the order of their arrival. */
  requests: ArrivedRequest[];
  containers: RecordedContainer[];
  hosts: HostChange[];
  users: UserChange[];
  groups: (GroupNeeds & { at: number })[];
  /** For each round that locked something: from the change that it answered, to its locks. In order. */
  rounds: Interval[];
  /** The events that were too damaged to read. */
  skippedEvents: number;
}

/** When a request had arrived, its dependencies had finished, and its `not_before` had come. */
function recordedReadyAt({ arrivedAt, notBefore = 0, dependencies = [] }: ArrivedRequest): number {
  let latest = Math.max(arrivedAt, notBefore);
  for (const { finishedAt = 0 } of dependencies) latest = Math.max(latest, finishedAt);
  return latest;
}

/** When a request could have been given the container of an attempt: it was ready, or its last container had ended. */
export function recordedDueAt(request: ArrivedRequest, attempt: number): number {
  const previous = request.attempts[attempt - 1];
  if (!previous) return recordedReadyAt(request);
  return Math.max(previous.at, previous.container?.endedAt ?? previous.at);
}
