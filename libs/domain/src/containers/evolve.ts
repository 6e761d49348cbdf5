import type { Recorded, Stamp, Unstamped } from '../events/envelope';
import type { Timestamp } from '../values/time';
import type {
  Cancellation,
  CancelledContainer,
  Claim,
  ClaimCount,
  CompleteContainer,
  Completion,
  Container,
  ContainerEvent,
  LockedContainer,
  NewContainer,
  QueuedContainer,
  Report,
  RunningContainer,
  UnfinishedContainer,
} from './container';
import { entryFor, withEntry } from './request-set';

const QUEUED: Omit<QueuedContainer, keyof (NewContainer & Stamp)> = {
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

/** Each cast names the statuses in which lifecycle.ts allows the event. A replay does not check that again. */
export function evolveContainer(state: Container, event: Recorded<ContainerEvent>): Unstamped<Container> {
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
      return { ...cancelled(state as UnfinishedContainer, { cause: 'stopped' }, event.time), givenUp: true };
    case 'ContainerStopRequested':
      return { ...(state as RunningContainer), stopping: true, givenUp: true };
    case 'ContainerLocked':
      return {
        ...(state as QueuedContainer),
        status: 'Locked',
        lock: event.data,
        lockCount: state.lockCount + 1,
        ranOn: event.data.holder,
      };
    case 'ContainerUnlocked':
      return {
        ...(state as LockedContainer),
        status: 'Queued',
        lock: null,
        ranOn: null,
        runtimeStatus: {},
        stopping: false,
        ...(state.evicted && { evicted: false }),
      };
    case 'ContainerEvicted':
      return { ...(state as LockedContainer | RunningContainer), stopping: true, evicted: true };
    case 'ContainerStarted':
      return { ...(state as LockedContainer), ...event.data, status: 'Running', startedAt: event.time };
    case 'ContainerReported':
      // Before the container is Running, a report holds only `runtimeStatus`, which every status has.
      return { ...(state as RunningContainer), ...event.data, ...firstErrorIn(state, event.data) };
    case 'ContainerCompleted':
      return completed(state as RunningContainer, event.data, event.time);
    case 'ContainerCancelled':
      return cancelled(state as UnfinishedContainer, event.data, event.time);
    case 'ContainerForgotten':
      return { ...state, forgotten: true };
    case 'ContainerReclaimed':
      return { ...state, reclaimed: true };
  }
}

function completed(
  state: RunningContainer,
  completion: Completion,
  finishedAt: Timestamp,
): CompleteContainer {
  return {
    ...state,
    ...completion,
    status: 'Complete',
    finishedAt,
    lock: null,
    stopping: false,
    progress: 1,
  };
}

function cancelled(
  state: UnfinishedContainer,
  cancellation: Cancellation,
  finishedAt: Timestamp,
): CancelledContainer {
  const { cause, error, jobFault, usage, output = state.output, log = null } = cancellation;
  return {
    ...state,
    status: 'Cancelled',
    finishedAt,
    lock: null,
    stopping: false,
    cancelCause: cause,
    ...(jobFault && { jobFault }),
    ...(usage && { usage }),
    runtimeStatus: error ? { ...state.runtimeStatus, error } : state.runtimeStatus,
    output,
    log,
  };
}

const FIRST_ERROR_CHARACTERS = 200;

function firstErrorIn(state: Container, { runtimeStatus }: Report): Pick<Container, 'firstError'> {
  const error = runtimeStatus?.error;
  if (error === undefined || state.firstError !== undefined) return {};
  const text = typeof error === 'string' ? error : JSON.stringify(error);
  // Cut by code points, so that no character is split. Each takes at most two units of a string.
  const characters = Array.from(text.slice(0, 2 * FIRST_ERROR_CHARACTERS));
  const start = characters.slice(0, FIRST_ERROR_CHARACTERS).join('');
  return { firstError: start === text ? text : `${start}…` };
}

/** The container with `claim` as a request's claim, or with none for that request. */
export function withClaim(state: Container, request: string, claim: Claim | undefined): Container {
  const priorities = { ...state.demand.priorities };
  let { previews, preemptible = 0, attributed = [] } = state.demand;
  const count = (counted: Claim, change: number): void => {
    const { priority, user, parent } = counted;
    if (user ?? parent) attributed = recount(attributed, counted, change);
    priorities[priority] = (priorities[priority] ?? 0) + change;
    if (priorities[priority] === 0) delete priorities[priority];
    if (counted.preview) previews += change;
    if (counted.preemptible) preemptible += change;
  };
  const held = entryFor(state.claims, request);
  if (held) count(held, -1);
  if (claim) count(claim, 1);
  return {
    ...state,
    claims: withEntry(state.claims, request, claim),
    demand: {
      priorities,
      previews,
      ...(preemptible > 0 && { preemptible }),
      ...(attributed.length > 0 && { attributed }),
    },
    priority: Math.max(0, ...Object.keys(priorities).map(Number)),
  };
}

function recount(counts: ClaimCount[], { user, parent, priority }: Claim, change: number): ClaimCount[] {
  const known = counts.find(
    (each) => each.user === user && each.parent === parent && each.priority === priority,
  );
  const count = (known?.count ?? 0) + change;
  const others = counts.filter((each) => each !== known);
  return count > 0
    ? [...others, { ...(user && { user }), ...(parent && { parent }), priority, count }]
    : others;
}
