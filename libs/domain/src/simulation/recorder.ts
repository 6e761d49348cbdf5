import type { User } from '../accounts/user';
import type { Application } from '../applications/application';
import { groupNeedsOf } from '../applications/status';
import type { ContainerEvent, NewContainer } from '../containers/container';
import { RESOURCE_NAMES } from '../containers/run-spec';
import type { Recorded } from '../events/envelope';
import type { RequestAttributes } from '../requests/attributes';
import type { RequestEvent } from '../requests/request';
import { takesWork, type Executor } from '../scheduling/executor';
import { fold, type LogEvent, type State } from '../streams/catalog';
import { kindOf } from '../values/ids';
import { sameJson } from '../values/json';
import { millisecondsOf } from '../values/time';
import { RoundRecorder } from './rounds';
import type { ArrivedRequest, RecordedContainer, RecordedRequest, Workload } from './workload';

/** The part of a log to record. */
export interface Span {
  /** The positions of its first and last events, and their times. */
  first: number;
  last: number;
  since: number;
  until: number;
  /** Work that ended longer than this before the span no longer counts as recent use, and is left out. */
  memoryMs: number;
}

/** A request's record, with what is needed only while it is being made. */
interface OpenRequest extends RecordedRequest {
  /** Its last change of priority has not reached its container yet. */
  unclaimedChange?: boolean;
}

interface OpenContainer extends RecordedContainer {
  wantedAt?: number;
  openChildren?: number;
  evicted?: boolean;
}

const likenessOf = ({ runAs, spec, resources }: NewContainer): string =>
  [runAs, spec.image.identity, ...RESOURCE_NAMES.map((name) => resources[name])].join(' ');

/** Takes a log's events in order from the first, and keeps of them what a simulation needs. */
export class WorkloadRecorder {
  private readonly requests = new Map<string, OpenRequest>();
  private readonly containers = new Map<string, OpenContainer>();
  private readonly arrivals = new Set<ArrivedRequest>();
  private readonly changes: Pick<Workload, 'hosts' | 'users' | 'groups'> = {
    hosts: [],
    users: [],
    groups: [],
  };
  /** The states of executors, users and applications. */
  private readonly states = new Map<string, State>();
  private readonly groupNeeds = new Map<string, object>();
  private readonly rounds = new RoundRecorder();
  private readonly likenesses = new Map<string, string>();
  /** The unfinished requests that arrived before the end of the span, and that will end by themselves. */
  private readonly awaited = new Set<RecordedRequest>();
  private last?: LogEvent;
  private skippedEvents = 0;

  constructor(private readonly span: Span) {}

  /** How many requests are in memory. */
  get size(): number {
    return this.requests.size;
  }

  /** Whether later events can say no more about the span's requests. */
  get isComplete(): boolean {
    return (this.last?.position ?? 0) >= this.span.last && this.awaited.size === 0;
  }

  get workload(): Workload {
    const { since, until } = this.span;
    return {
      since,
      until,
      readUntil: this.last ? millisecondsOf(this.last.time) : since,
      requests: [...this.arrivals],
      containers: [...this.containers.values()],
      rounds: this.rounds.rounds,
      skippedEvents: this.skippedEvents,
      ...this.changes,
      // An import puts older events after those of the executors that had joined.
      hosts: this.changes.hosts.toSorted((a, b) => a.at - b.at),
    };
  }

  take(event: LogEvent): void {
    if (event.position === this.span.first) this.beginSpan();
    this.last = event;
    const kind = kindOf(event.stream);
    if (kind === 'request') this.takeRequestEvent(event as Recorded<RequestEvent>);
    else if (kind === 'container') this.takeContainerEvent(event as Recorded<ContainerEvent>);
    else if (kind === 'executor') this.takeExecutorEvent(event);
    else if (kind === 'user') this.takeUserEvent(event);
    else if (kind === 'application') this.takeApplicationEvent(event);
  }

  /** Counts an event that could not be taken. */
  skip(): void {
    this.skippedEvents++;
  }

  /** A list of dependencies that was too long for its event is given here. */
  addDependencies(uuid: string, dependencies: string[]): void {
    const request = this.requests.get(uuid);
    const known = dependencies.flatMap((each) => this.requests.get(each) ?? []);
    if (request) request.dependencies = [...(request.dependencies ?? []), ...known];
  }

  /** Requests that are waiting when the span begins belong to it. */
  private beginSpan(): void {
    for (const request of this.awaited) {
      request.counted = !request.attempts.at(-1)?.container?.run;
      if (!request.counted) this.awaited.delete(request);
    }
  }

  private takeRequestEvent(event: Recorded<RequestEvent>): void {
    const { stream: uuid, position } = event;
    if (event.type === 'RequestCreated') {
      const created = { uuid, user: event.data.user, priority: 0, attempts: [], counted: false };
      this.requests.set(uuid, created);
      return this.takeAttributes(created, event.data.attributes);
    }
    const request = this.requests.get(uuid);
    if (!request) return;
    const at = millisecondsOf(event.time);
    switch (event.type) {
      case 'RequestEdited':
        return this.takeAttributes(request, event.data.changes);
      case 'RequestPreviewed':
        request.attempts = [];
        return;
      case 'RequestDeferred': {
        const { dependencies, awaited } = event.data.wait;
        this.addDependencies(uuid, Array.isArray(dependencies) ? dependencies : awaited ? [awaited] : []);
        return this.prioritise(request, event.data.priority, at, position);
      }
      case 'RequestCommitted':
      case 'RequestPrioritised':
        return this.prioritise(request, event.data.priority, at, position);
      case 'RequestCancelled':
      case 'RequestDeleted':
        return this.prioritise(request, 0, at, position);
      case 'RequestLapsed':
        // A simulated parent ends its children itself.
        if (event.data.cause === 'expired') this.prioritise(request, 0, at, position);
        return;
      case 'RequestAssigned':
        return this.assign(request, event.data, at, position);
      case 'RequestFinalised':
        return this.finalise(request, at, position);
      default:
    }
  }

  private takeAttributes(request: OpenRequest, attributes: Partial<RequestAttributes>): void {
    const {
      not_before: notBefore,
      requesting_container_uuid: parent,
      scheduling_parameters: scheduling,
    } = attributes;
    if (scheduling) request.preemptible = scheduling.preemptible;
    if (notBefore !== undefined) request.notBefore = notBefore ? millisecondsOf(notBefore) : undefined;
    if (parent) request.parent = this.containers.get(parent);
  }

  private prioritise(request: OpenRequest, priority: number, at: number, position: number): void {
    if (request.arrivedAt === undefined) {
      if (priority > 0) this.arrive(Object.assign(request, { arrivedAt: at, priority }), position);
      return;
    }
    const isCancelled = request.changes?.at(-1)?.priority === 0;
    if (isCancelled ? priority === 0 : request.finishedAt !== undefined) return;
    (request.changes ??= []).push({ at, priority });
    request.unclaimedChange = true;
    request.finishedAt = priority === 0 ? at : undefined;
    if (priority === 0) this.awaited.delete(request);
  }

  private arrive(request: ArrivedRequest, position: number): void {
    const { first, last } = this.span;
    this.arrivals.add(request);
    request.counted = position >= first && position <= last;
    if (position <= last) this.awaited.add(request);
    // The containers that it had as a preview were no attempts, but for the last.
    request.attempts = request.attempts
      .slice(-1)
      .map((each) => ({ ...each, at: request.arrivedAt, position }));
    const { parent } = request;
    if (parent?.run && parent.endedAt === undefined) (parent.children ??= []).push(request);
    else request.parent = undefined;
  }

  private assign(
    request: OpenRequest,
    { container: uuid, replaces }: { container: string; replaces?: string },
    at: number,
    position: number,
  ): void {
    const container = this.containers.get(uuid);
    const previous = (replaces ? request.attempts.pop() : request.attempts.at(-1))?.container;
    if (previous?.run?.interrupted && container?.endedAt === undefined) previous.retry ??= container;
    request.attempts.push({ container, at, position });
    if (container?.scheduling.endless && position > this.span.first) this.awaited.delete(request);
  }

  private finalise(request: OpenRequest, at: number, position: number): void {
    request.finishedAt ??= at;
    this.awaited.delete(request);
    const { first, since, memoryMs } = this.span;
    const isRecentUse = at > since - memoryMs && request.attempts.some(({ claimed }) => claimed);
    if (request.arrivedAt !== undefined && (position >= first || isRecentUse)) return;
    // A parent that runs on into the span has to have made its children.
    if (request.parent?.children) return;
    this.requests.delete(request.uuid);
    this.arrivals.delete(request as ArrivedRequest);
  }

  private takeContainerEvent(event: Recorded<ContainerEvent>): void {
    const { stream: uuid } = event;
    if (event.type === 'ContainerQueued') {
      const { resources, scheduling, runAs } = event.data;
      const [likeness, queuedAt] = [this.shared(likenessOf(event.data)), millisecondsOf(event.time)];
      this.containers.set(uuid, { uuid, resources, scheduling, runAs, likeness, queuedAt });
      return;
    }
    const container = this.containers.get(uuid);
    if (!container || container.endedAt !== undefined) return;
    const { run, resources } = container;
    const at = millisecondsOf(event.time);
    switch (event.type) {
      case 'ContainerClaimed':
        if (event.data.priority > 0) container.wantedAt ??= at;
        else if (container.wantedAt === undefined) container.previewed = true;
        return this.claim(container, event, at);
      case 'ContainerLocked':
        container.run = {
          host: event.data.holder,
          spread: event.data.spread,
          resources,
          from: at,
          to: Infinity,
        };
        if (at >= this.span.since) this.rounds.locked(at, container.wantedAt ?? at);
        return;
      case 'ContainerUnlocked':
        container.run = container.stoppedAt = container.evicted = undefined;
        return this.rounds.opened(at);
      case 'ContainerStarted':
        if (run) run.startedAt = at;
        return;
      case 'ContainerChildOpened':
        container.openChildren = (container.openChildren ?? 0) + 1;
        if (run && container.openChildren === 1) (run.idle ??= []).push({ from: at, to: Infinity });
        return this.rounds.opened(at);
      case 'ContainerChildClosed': {
        const idle = run?.idle?.at(-1);
        container.openChildren = (container.openChildren ?? 1) - 1;
        if (idle && container.openChildren === 0) idle.to = at;
        return;
      }
      case 'ContainerEvicted':
      case 'ContainerStopRequested':
        container.evicted ||= event.type === 'ContainerEvicted';
        container.stoppedAt ??= at;
        return;
      case 'ContainerCompleted':
        return this.end(container, at, 'itself');
      case 'ContainerDropped':
        return this.end(container, at, 'stopped');
      case 'ContainerCancelled': {
        const { cause } = event.data;
        if (container.evicted || cause === 'executor-lost' || cause === 'executor-stopped')
          return this.end(container, at, 'interrupted');
        return this.end(container, at, cause === 'stopped' ? 'stopped' : 'itself');
      }
      default:
    }
  }

  /** The scheduler sees a request, and a change of its priority, only once its container has the claim. */
  private claim(
    container: OpenContainer,
    { data: claim, position }: Recorded<ContainerEvent & { type: 'ContainerClaimed' }>,
    at: number,
  ): void {
    const request = this.requests.get(claim.request);
    const attempt = request?.attempts.at(-1);
    if (!request || attempt?.container !== container) return;
    const change = request.changes?.at(-1);
    if (!attempt.claimed && claim.priority > 0) Object.assign(attempt, { claimed: true, at, position });
    else if (change && request.unclaimedChange) change.at = at;
    request.unclaimedChange = false;
  }

  private end(container: OpenContainer, at: number, how: 'itself' | 'stopped' | 'interrupted'): void {
    const { run } = container;
    container.endedAt = at;
    container.ranToEnd = how === 'itself';
    if (run) {
      run.to = at;
      run.interrupted = how === 'interrupted';
      this.rounds.opened(at);
    }
    if (at >= this.span.since - this.span.memoryMs) return;
    this.containers.delete(container.uuid);
    for (const child of container.children ?? []) {
      this.requests.delete(child.uuid);
      this.arrivals.delete(child);
    }
  }

  private takeExecutorEvent(event: LogEvent): void {
    const executor = this.fold<Executor>(event);
    const { uuid, offer, present } = executor;
    const at = millisecondsOf(event.time);
    this.changes.hosts.push({ at, uuid, offer, present, takesWork: takesWork(executor) });
    this.rounds.opened(at);
  }

  private takeUserEvent(event: LogEvent): void {
    const { uuid, username, limits, disabled } = this.fold<User>(event);
    const at = millisecondsOf(event.time);
    this.changes.users.push({ at, uuid, username, limits, disabled });
    if (event.type !== 'UserCreated') this.rounds.opened(at);
  }

  private takeApplicationEvent(event: LogEvent): void {
    const { stream: uuid, type, time } = event;
    const needs = groupNeedsOf(this.fold<Application>(event));
    if (!sameJson(needs, this.groupNeeds.get(uuid) ?? {}))
      this.changes.groups.push({ at: millisecondsOf(time), uuid, ...needs });
    this.groupNeeds.set(uuid, needs);
    if (type === 'ApplicationDestroyed') for (const map of [this.states, this.groupNeeds]) map.delete(uuid);
  }

  private fold<S extends State>(event: LogEvent): S {
    const state = fold(this.states.get(event.stream) as S | undefined, event);
    this.states.set(event.stream, state);
    return state;
  }

  /** One copy of a text that many containers have. */
  private shared(text: string): string {
    if (!this.likenesses.has(text)) this.likenesses.set(text, text);
    return this.likenesses.get(text) as string;
  }
}
