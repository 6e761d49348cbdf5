/** The first is the default. */
export const SCHEDULING_ORDERS = ['fair', 'share-first', 'priority'] as const;

/**
 * - `fair`: by priority, and then by the user's share;
 * - `share-first`: by the user's share, so that priority orders only a user's own work;
 * - `priority`: by priority alone.
 *
 * Ties go to the smallest, and then to the oldest.
 */
export type SchedulingOrder = (typeof SCHEDULING_ORDERS)[number];

/** What an operator chooses about scheduling. */
export interface Policy {
  order: SchedulingOrder;
  /** The time after which use counts half as much. */
  halfLifeSeconds: number;
  /** Whether containers that allow it are stopped to make room for others. */
  preemption: boolean;
}

export const DEFAULT_POLICY: Policy = { order: 'fair', halfLifeSeconds: 3600, preemption: false };
