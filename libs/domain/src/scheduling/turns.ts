import { byQueueOrder, type Waiting } from './bucket';
import type { SchedulingOrder } from './policy';

/** A container, and how its user stands against other users. */
export interface Turn {
  first: Waiting;
  /** Rises with the user's share. It may be -Infinity. */
  rank: number;
}

/** Negative when `a` goes first. */
export type TurnOrder = (a: Turn, b: Turn) => number;

// The difference of two infinite ranks is NaN, which counts as a tie here.
export const TURN_ORDERS: Record<SchedulingOrder, TurnOrder> = {
  fair: (a, b) => b.first.priority - a.first.priority || a.rank - b.rank || byQueueOrder(a.first, b.first),
  'share-first': (a, b) => a.rank - b.rank || byQueueOrder(a.first, b.first),
  priority: (a, b) => byQueueOrder(a.first, b.first),
};
