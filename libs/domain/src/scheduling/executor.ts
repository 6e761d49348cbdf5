import type { Feature } from '../containers/features';
import { NO_RESOURCES, type Resources } from '../containers/run-spec';
import type { Fact, Stamped } from '../events/envelope';
import { sameJson } from '../values/json';
import { forbidden, invalid, type Decision } from '../values/refusal';

export interface Machine {
  capacity: Resources;
  partitions: string[];
}

/** What an executor says that it has. */
export interface Offer {
  name: string;
  capacity: Resources;
  partitions: string[];
  /** Which of `ABILITIES` it has. A newer executor may list others too. */
  abilities?: string[];
  /**
   * Set if the executor hands its containers to Slurm. `nodes` has each kind of machine there; a container
   * must fit one.
   */
  slurm?: { nodes: Machine[] };
  /** Set if the executor runs its containers as pods. `nodes` is as for Slurm, and `features` lists each `Feature` that it provides. */
  kubernetes?: { nodes: Machine[]; features: string[] };
  /** Set if its engine is in a Docker swarm. Only a manager can make networks. */
  swarm?: { id: string; manager: boolean };
}

/** Each kind of machine in an executor's cluster. Undefined for an executor that is one machine. */
export const nodesOf = ({ slurm, kubernetes }: Offer): Machine[] | undefined => (slurm ?? kubernetes)?.nodes;

/** The first of `needed` that an executor does not provide. */
export const missingFeature = ({ kubernetes }: Offer, needed: Feature[] = []): Feature | undefined =>
  kubernetes && needed.find((feature) => !kubernetes.features.includes(feature));

interface ExecutorState {
  offer: Offer;
  /** The executor holds a lease. Heartbeats renew the lease, and are not events. */
  present: boolean;
  /** A keyed hash of its credential, if it was given one. Its name is then the one that it was enrolled under. */
  digest?: string;
  /** An administrator has stopped new work from going to the executor. */
  drained?: { reason: string | null };
  /** The executor is shutting down, and its containers wait this long for it to return. */
  leaving?: { returnSeconds: number };
  revoked?: boolean;
}

export type Executor = Stamped<ExecutorState>;

export type ExecutorEvent =
  | Fact<'ExecutorEnrolled', { name: string; digest: string }>
  | Fact<'ExecutorJoined', { offer: Offer }>
  | Fact<'ExecutorDrained', { reason: string | null }>
  | Fact<'ExecutorUndrained'>
  | Fact<'ExecutorLeaving', { returnSeconds: number }>
  | Fact<'ExecutorLost', { reason: string }>
  | Fact<'ExecutorRevoked'>;

export function evolveExecutor(state: Executor, event: ExecutorEvent): ExecutorState {
  switch (event.type) {
    case 'ExecutorEnrolled': {
      const { name, digest } = event.data;
      return { offer: { name, capacity: NO_RESOURCES, partitions: [] }, present: false, digest };
    }
    case 'ExecutorJoined':
      return { ...state, offer: event.data.offer, present: true, leaving: undefined };
    case 'ExecutorDrained':
      return { ...state, drained: event.data };
    case 'ExecutorUndrained':
      return { ...state, drained: undefined };
    case 'ExecutorLeaving':
      return { ...state, leaving: event.data };
    case 'ExecutorLost':
      return { ...state, present: false, leaving: undefined };
    case 'ExecutorRevoked':
      return { ...state, revoked: true };
  }
}

/** Whether an executor may be given containers that it does not hold yet. */
export const takesWork = ({ present, drained, leaving }: Executor): boolean =>
  present && !drained && !leaving;

/** `digest` is a keyed hash of the executor's new credential. */
export const enrolExecutor = (name: string, digest: string): ExecutorEvent[] => [
  { type: 'ExecutorEnrolled', data: { name, digest } },
];

export function join(executor: Executor | undefined, offered: Offer): Decision<ExecutorEvent> {
  if (executor?.revoked) return forbidden(`the executor ${executor.uuid} has been revoked`);
  const offer = executor?.digest ? { ...offered, name: executor.offer.name } : offered;
  return executor?.present && !executor.leaving && sameJson(executor.offer, offer)
    ? []
    : [{ type: 'ExecutorJoined', data: { offer } }];
}

export function announceLeaving(executor: Executor | undefined, returnSeconds: number): ExecutorEvent[] {
  return executor?.present && !executor.leaving ? [{ type: 'ExecutorLeaving', data: { returnSeconds } }] : [];
}

export function lose(executor: Executor | undefined, reason: string): ExecutorEvent[] {
  return executor?.present ? [{ type: 'ExecutorLost', data: { reason } }] : [];
}

export function drain(executor: Executor, reason: string | null): Decision<ExecutorEvent> {
  if (executor.revoked) return invalid('uuid', `${executor.uuid} has been revoked`);
  return executor.drained?.reason === reason ? [] : [{ type: 'ExecutorDrained', data: { reason } }];
}

export function undrain(executor: Executor): Decision<ExecutorEvent> {
  if (executor.revoked) return invalid('uuid', `${executor.uuid} has been revoked`);
  return executor.drained ? [{ type: 'ExecutorUndrained', data: {} }] : [];
}

/** A revoked executor never joins again. */
export function revokeExecutor(executor: Executor): ExecutorEvent[] {
  return executor.revoked ? [] : [{ type: 'ExecutorRevoked', data: {} }];
}
