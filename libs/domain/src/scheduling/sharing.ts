import type { Resources } from '../containers/run-spec';
import type { Bucket, Owner } from './bucket';
import type { BucketIndex } from './bucket-index';
import { TURN_ORDERS, type TurnOrder } from './turns';
import { UserIndex, type SectionsAlike } from './user-index';

/** What one round needs to know about users: whose turn it is, and what their limits allow. */
export interface Sharing {
  readonly order: TurnOrder;
  /** The buckets whose first containers go before those of any user, however small that user's share. The oldest promise is first. */
  readonly promised: Bucket[];
  /** All the work that may start, with a lower bound on each user's rank. */
  sections(): Iterable<SectionsAlike>;
  /** Within a round it only rises. */
  rankOf(user: string): number;
  /** Work of this owner that needs more is not worth a visit. Within a round it only falls. */
  ceilingFor(owner: Owner): Resources | undefined;
  /** Whether its owner may start the next container of a bucket. */
  admits(bucket: Bucket): boolean;
  /** The next container of a bucket had its turn, and was not admitted. */
  passOver(bucket: Bucket): void;
  /** A container has been placed, or room is held for it. */
  charge(bucket: Bucket, container: string): void;
}

/** Queue order, and no limits. */
export function inQueueOrder(index: BucketIndex): Sharing {
  const users = new UserIndex(TURN_ORDERS.priority, () => index.steps++);
  for (const user of index.users()) users.set(user, index.sectionsOf(user), 0);
  return {
    order: TURN_ORDERS.priority,
    promised: [],
    sections: () => users.sections(),
    rankOf: () => 0,
    ceilingFor: () => undefined,
    admits: () => true,
    passOver: () => undefined,
    charge: () => undefined,
  };
}
