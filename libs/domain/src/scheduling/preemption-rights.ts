import type { Container } from '../containers/container';
import { NO_RESOURCES, plusResources, scaleResources, type Resources } from '../containers/run-spec';
import { payersOf, wantsOf, type Want } from '../containers/wants';
import type { SchedulingOrder } from './policy';
import type { Shares } from './shares';

/** A waiting container, on the turn of one user who wants it. */
export interface Preemptor {
  container: string;
  user: string;
  priority: number;
  resources: Resources;
}

/** Sums of fractions of a cluster are not exact. */
const EPSILON = 1e-9;

/**
 * Who may preempt whom, during one round. No right works both ways, so a victim's retry can never take its room back:
 *
 * - by priority: the preemptor's is strictly higher;
 * - by share: after the exchange, the preemptor's user runs no more than the victim's user, for their weights.
 */
export class PreemptionRights {
  /** What each user gains or loses by the preemptions so far, and by their containers that are stopping. */
  private readonly changes = new Map<string, Resources>();

  constructor(
    private readonly order: SchedulingOrder,
    private readonly shares: Shares,
  ) {}

  /** Whether `victim` may be stopped as well as those `chosen` already. It must be so for every user who wants it. */
  allows(preemptor: Preemptor, victim: Container, chosen: Container[]): boolean {
    return wantsOf(victim).every((want) => {
      const lead = preemptor.priority - want.priority;
      if (this.order === 'priority' || want.user === preemptor.user) return lead > 0;
      if (this.order === 'fair' && lead !== 0) return lead > 0;
      return this.isFairer(preemptor, want, [...chosen, victim]);
    });
  }

  noteStart({ user, resources }: Preemptor): void {
    this.changes.set(user, plusResources(this.changeOf(user), resources));
  }

  noteStop(container: Container): void {
    for (const user of payersOf(container)) this.changes.set(user, this.changeWithout(user, [container]));
  }

  private isFairer({ user, resources }: Preemptor, other: Want, victims: Container[]): boolean {
    const { shares } = this;
    const [own, theirs] = [this.changeOf(user), this.changeWithout(other.user, victims)];
    return (
      shares.runningWith(user, plusResources(own, resources)) <=
        shares.runningWith(other.user, theirs) + EPSILON &&
      // Turns also count past use. If that puts the victim's user first, the freed room would only go back to them.
      shares.rankOf(user, own) < shares.rankOf(other.user, theirs)
    );
  }

  private changeOf(user: string): Resources {
    return this.changes.get(user) ?? NO_RESOURCES;
  }

  private changeWithout(user: string, stopped: Container[]): Resources {
    return stopped.reduce((change, container) => {
      const payers = payersOf(container);
      return payers.includes(user)
        ? plusResources(change, scaleResources(container.resources, -1 / payers.length))
        : change;
    }, this.changeOf(user));
  }
}
