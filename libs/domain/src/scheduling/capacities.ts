import type { Resources } from '../containers/run-spec';
import { fits, fitsAmounts } from './host-state';
import type { Amounts } from './needs-tree';

/**
 * The largest capacities that executors have offered. Work that fits none of them stays out of the queue's index,
 * so that it costs a round nothing, however many users have some.
 */
export class OfferedCapacities {
  private largest: Resources[] = [];

  /** Takes note of a capacity. Says whether it has room for something that no earlier one had room for. */
  add(capacity: Resources): boolean {
    if (this.largest.some((other) => fits(capacity, other))) return false;
    this.largest = [...this.largest.filter((other) => !fits(other, capacity)), capacity];
    return true;
  }

  covers(needs: Amounts): boolean {
    return this.largest.some((capacity) => fitsAmounts(needs, capacity));
  }
}
