import { byQueueOrder, type Waiting } from './bucket';
import type { SchedulingOrder } from './policy';

/** A container, and how its user stands against other users. */
export interface Turn {
  first: Waiting;
  /** Rises with the user's share. It may be -Infinity. */
  rank: number;
  /** Set if the container has been promised a turn, whatever its user's share. An older promise has a lower number. */
  promise?: number;
}

/** Negative when `a` goes first. */
export type TurnOrder = (a: Turn, b: Turn) => number;

/** The difference of two like infinities is NaN, which counts as a tie. */
const byShare: TurnOrder = (a, b) => (a.promise ?? Infinity) - (b.promise ?? Infinity) || a.rank - b.rank;

export const TURN_ORDERS: Record<SchedulingOrder, TurnOrder> = {
  fair: (a, b) => b.first.priority - a.first.priority || byShare(a, b) || byQueueOrder(a.first, b.first),
  'share-first': (a, b) => byShare(a, b) || byQueueOrder(a.first, b.first),
  priority: (a, b) => byQueueOrder(a.first, b.first),
};
