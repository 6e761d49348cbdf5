import type { Container, ContainerStatus } from '../containers/container';
import { entriesOf } from '../containers/request-set';
import { fold, type LogEvent } from '../streams/catalog';
import type { MeasuredTotal } from '../usage/efficiency';
import { millisecondsOf, type Timestamp } from '../values/time';

/** A stretch of time in which one request had one priority on a container in one state. */
export interface Interval {
  start: Timestamp;
  /** Null if it has not ended. */
  end: Timestamp | null;
  priority: number;
  state: ContainerStatus;
  /** Its part of the container's running time, which the requests that want it at each moment share equally. */
  seconds: number;
}

/** How long a container has run. */
export function runSeconds({ startedAt, finishedAt }: Container, now: Timestamp): number {
  return startedAt === null
    ? 0
    : Math.max(millisecondsOf(finishedAt ?? now) - millisecondsOf(startedAt), 0) / 1000;
}

/** Each request's allocation intervals on a container, from that container's events. */
export function allocationIntervals(events: LogEvent[], now: Timestamp): Map<string, Interval[]> {
  const all = new Map<string, Interval[]>();
  const open = new Map<string, { interval: Interval; clockAtStart: number }>();
  let container: Container | undefined;
  /** The seconds that a request would have been charged had it been there from the start. */
  let clock = 0;
  let sharers = 0;

  const advance = (time: Timestamp): void => {
    if (container?.status !== 'Running' || sharers === 0) return;
    clock += Math.max(millisecondsOf(time) - millisecondsOf(container.modifiedAt), 0) / 1000 / sharers;
  };
  const close = (request: string, end: Timestamp | null): void => {
    const { interval, clockAtStart = 0 } = open.get(request) ?? {};
    if (!interval) return;
    open.delete(request);
    if (interval.priority > 0) sharers--;
    Object.assign(interval, { end, seconds: interval.priority > 0 ? clock - clockAtStart : 0 });
  };
  const begin = (
    request: string,
    priority: number,
    { status: state, modifiedAt: start }: Container,
  ): void => {
    close(request, start);
    if (state === 'Complete' || state === 'Cancelled') return;
    const interval = { start, end: null, priority, state, seconds: 0 };
    open.set(request, { interval, clockAtStart: clock });
    if (priority > 0) sharers++;
    if (!all.get(request)?.push(interval)) all.set(request, [interval]);
  };

  for (const event of events) {
    advance(event.time);
    const before = container?.status;
    container = fold(container, event);
    if (event.type === 'ContainerClaimed') begin(event.data.request, event.data.priority, container);
    else if (event.type === 'ContainerReleased') close(event.data.request, event.time);
    else if (container.status !== before)
      for (const { request, priority } of entriesOf(container.claims)) begin(request, priority, container);
  }
  advance(now);
  for (const request of [...open.keys()]) close(request, null);
  return all;
}

/** One row of `GET /v1/usage/intervals`. */
export interface UsageInterval extends Interval {
  user: string;
  request: string;
  container: string;
  vcpus: number;
  ram: number;
}

/** One row of `GET /v1/usage`. */
export interface UsageTotal extends MeasuredTotal {
  user: string;
  username: string;
  requests: number;
  reused: number;
  cpu_seconds: number;
  gib_seconds: number;
  /** What its requests would have cost with no reuse, less what they did cost. */
  cpu_seconds_saved: number;
}
