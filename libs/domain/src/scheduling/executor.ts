import type { Resources } from '../containers/run-spec';
import type { Fact, Stamped } from '../events/envelope';
import { sameJson } from '../values/json';

/** What an executor says that it has. */
export interface Offer {
  name: string;
  capacity: Resources;
  partitions: string[];
}

interface ExecutorState {
  offer: Offer;
  /** Holds a lease. Heartbeats renew it, and are not events. */
  present: boolean;
}

export type Executor = Stamped<ExecutorState>;

export type ExecutorEvent =
  Fact<'ExecutorJoined', { offer: Offer }> | Fact<'ExecutorLost', { reason: string }>;

export function evolveExecutor(state: Executor, event: ExecutorEvent): ExecutorState {
  switch (event.type) {
    case 'ExecutorJoined':
      return { offer: event.data.offer, present: true };
    case 'ExecutorLost':
      return { ...state, present: false };
  }
}

export function join(executor: Executor | undefined, offer: Offer): ExecutorEvent[] {
  return executor?.present && sameJson(executor.offer, offer)
    ? []
    : [{ type: 'ExecutorJoined', data: { offer } }];
}

export function lose(executor: Executor | undefined, reason: string): ExecutorEvent[] {
  return executor?.present ? [{ type: 'ExecutorLost', data: { reason } }] : [];
}
