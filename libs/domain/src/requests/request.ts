import type { Range, Resources, RunSpec, Scheduling } from '../containers/run-spec';
import type { Fact, Owned, Stamp, Unstamped } from '../events/envelope';
import type { RequestAttributes } from './attributes';
import type { Blockage, Wait, WaitProgress } from './wait';

export type RequestStatus = 'Uncommitted' | 'Committed' | 'Final';

/** What would satisfy a request, with every name fixed to content. */
export interface Plan {
  /** What a new container would run. */
  spec: RunSpec;
  /**
   * A container with any of these fingerprints will do. The first is that of `spec` in its canonical form,
   * and a new container gets it. The others are that of `spec` as the client spelled it, which stored
   * results may have, and those of the older commits in a range of git revisions.
   */
  fingerprints: [string, ...string[]];
  resources: Record<keyof Resources, Range>;
  scheduling: Scheduling;
}

export type Outcome = 'succeeded' | 'failed' | 'cancelled' | 'unmatched';

/** Why a container that a request had does not count towards its `container_count_max`. */
export type Excuse =
  /** Its executor was stopped in an orderly way. */
  | 'executor-stopped'
  /** It ended, or was told to stop, while this request was not asking for it to run. */
  | 'not-wanted'
  /** It failed or timed out under another request's time limit, partitions, resources or source of the image. */
  | 'other-terms'
  /** The scheduler stopped it, to make room for other work. */
  | 'preempted'
  /** It ran for another request, and its result may not be reused. */
  | 'spoiled';

export interface Finalisation {
  outcome: Outcome;
  /** The UUIDs of the request's own collections. */
  output: string | null;
  log: string | null;
}

/** What a request has in every status. */
interface Common extends Owned, Stamp {
  attributes: RequestAttributes;
  /** A digest of the call that created the request, if that call had an idempotency key. */
  submission: string | null;
  /** The batch that it was created by, if any, and its name there. */
  batch?: string;
  localName?: string;
  /** The request has never had a positive priority, and was not cancelled. */
  preview: boolean;
  /** A container that the client picked, until reuse assigns it. */
  chosen: string | null;
  container: string | null;
  /** A container that the request previewed and then left. The claim on it may still have to be released. */
  former: string | null;
  /** Whether `container` existed before this request was assigned to it. */
  reused: boolean;
  /** Every container that the request has had, the present one last. */
  attempts: string[];
  /** One for each of `attempts` that does not count towards `container_count_max`. */
  excuses?: Excuse[];
}

export interface UncommittedRequest extends Common {
  status: 'Uncommitted';
  priority: null;
  /** Set while the client asks which container the request would get. */
  plan: Plan | null;
  wait?: never;
  blocked?: never;
  result: null;
}

/** It waits for other requests, or for a time, and has no fingerprint yet. */
export interface WaitingRequest extends Common {
  status: 'Committed';
  priority: number;
  plan: null;
  wait: Wait;
  /** Set from the moment that it is known never to run, until reuse makes it Final. */
  blocked?: Blockage;
  result: null;
}

export interface CommittedRequest extends Common {
  status: 'Committed';
  priority: number;
  plan: Plan;
  wait?: never;
  blocked?: never;
  result: null;
}

/** A request that was cancelled before it was committed has no priority. One that ended early may have no plan. */
export interface FinalRequest extends Common {
  status: 'Final';
  priority: number | null;
  plan: Plan | null;
  wait?: never;
  blocked?: Blockage;
  result: Finalisation;
}

export type Request = UncommittedRequest | WaitingRequest | CommittedRequest | FinalRequest;

export type RequestEvent =
  | Fact<
      'RequestCreated',
      {
        user: string;
        attributes: RequestAttributes;
        submission: string | null;
        batch?: string;
        localName?: string;
      }
    >
  | Fact<'RequestEdited', { changes: Partial<RequestAttributes> }>
  /** An Uncommitted request asked which container it would get, or (with no plan) let go of it. */
  | Fact<'RequestPreviewed', { plan: Plan | null }>
  | Fact<'RequestCommitted', { plan: Plan; priority: number }>
  /** It was committed, and has to wait. `RequestPlanned` or `RequestBlocked` ends the wait. */
  | Fact<'RequestDeferred', { wait: Wait; priority: number }>
  | Fact<'RequestWaitAdvanced', WaitProgress>
  | Fact<'RequestPlanned', { plan: Plan }>
  | Fact<'RequestBlocked', Blockage>
  | Fact<'RequestPrioritised', { priority: number }>
  | Fact<'RequestCancelled'>
  | Fact<'RequestContainerChosen', { container: string }>
  | Fact<'RequestDeleted'>
  /**
   * `replaces` is set when the last container was only a proposal, and so was no attempt. `excuse` is
   * set when the last container was an attempt that does not count.
   */
  | Fact<'RequestAssigned', { container: string; reused: boolean; replaces?: string; excuse?: Excuse }>
  | Fact<'RequestLapsed', { cause: 'expired' | 'parent-ended' }>
  | Fact<'RequestFinalised', Finalisation>;

/** Each cast names the status in which editing.ts allows the event. A replay does not check that again. */
export function evolveRequest(state: Request, event: RequestEvent): Unstamped<Request> {
  switch (event.type) {
    case 'RequestCreated':
      return {
        status: 'Uncommitted',
        deleted: false,
        priority: null,
        preview: true,
        plan: null,
        chosen: null,
        container: null,
        former: null,
        reused: false,
        attempts: [],
        result: null,
        ...event.data,
      };
    case 'RequestEdited':
      return { ...state, attributes: { ...state.attributes, ...event.data.changes } };
    case 'RequestPreviewed':
      return {
        ...(state as UncommittedRequest),
        plan: event.data.plan,
        container: null,
        former: state.container ?? state.former,
        reused: false,
        attempts: [],
      };
    case 'RequestCommitted':
      return {
        ...(state as UncommittedRequest),
        ...event.data,
        status: 'Committed',
        preview: event.data.priority === 0,
      };
    case 'RequestDeferred':
      return {
        ...(state as UncommittedRequest),
        ...event.data,
        status: 'Committed',
        plan: null,
        preview: event.data.priority === 0,
      };
    case 'RequestWaitAdvanced': {
      const waiting = state as WaitingRequest;
      return { ...waiting, wait: { ...waiting.wait, ...event.data } };
    }
    case 'RequestPlanned':
      return { ...(withoutWait(state) as CommittedRequest), plan: event.data.plan };
    case 'RequestBlocked':
      return { ...(state as WaitingRequest), blocked: event.data };
    case 'RequestPrioritised':
      return { ...(state as CommittedRequest), priority: event.data.priority, preview: false };
    case 'RequestCancelled':
    case 'RequestLapsed':
      return withdrawn(state);
    case 'RequestContainerChosen':
      return { ...state, chosen: event.data.container };
    case 'RequestDeleted':
      return { ...withdrawn(state), deleted: true };
    case 'RequestAssigned': {
      const { container, reused, replaces, excuse } = event.data;
      const earlier = state.attempts.filter((attempt) => attempt !== replaces && attempt !== container);
      const excused = excuse && { excuses: [...(state.excuses ?? []), excuse] };
      return { ...state, container, reused, chosen: null, attempts: [...earlier, container], ...excused };
    }
    case 'RequestFinalised':
      return { ...withoutWait(state), status: 'Final', result: event.data };
  }
}

function withoutWait(state: Request): Omit<Request, 'wait'> {
  if (!state.wait) return state;
  const { wait: _, ...rest } = state;
  return rest;
}

function withdrawn(state: Request): Request {
  return state.status === 'Committed'
    ? { ...state, priority: 0, preview: false }
    : { ...state, preview: false };
}

/** Whether the request was cancelled or deleted, or has lapsed, and so wants nothing more to run. */
export const isWithdrawn = (request: Request): boolean => !request.preview && !request.priority;

/** The streams with events about a request: its own, its containers', and its output and log collections'. */
export const streamsOf = ({ uuid, attempts, result }: Request): string[] =>
  [uuid, ...attempts, result?.output, result?.log].flatMap((stream) => stream ?? []);
