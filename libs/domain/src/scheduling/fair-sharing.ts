import { NO_RESOURCES, plusResources, scaleResources, type Resources } from '../containers/run-spec';
import type { Allowance } from './allowance';
import type { Bucket, Owner } from './bucket';
import type { Queue } from './queue';
import type { Shares } from './shares';
import type { Sharing } from './sharing';
import type { TurnOrder } from './turns';
import type { SectionsAlike, UserIndex } from './user-index';

/** How things stand at the start of a round. */
export interface Standing {
  order: TurnOrder;
  queue: Queue;
  shares: Shares;
  users: UserIndex;
  promised: Bucket[];
  isDisabled(user: string): boolean;
  /** A new allowance for a user who has a running limit. */
  allowanceOf(user: string): Allowance | undefined;
}

/** Users' shares and limits during one round, in which each container that gets room counts as running. */
export class FairSharing implements Sharing {
  readonly order: TurnOrder;
  readonly promised: Bucket[];
  /** For each container that has got room, the user whose turn it took. */
  readonly turnsTaken = new Map<string, string>();
  private readonly given = new Map<string, Resources>();
  private readonly ranks = new Map<string, number>();
  private readonly allowances = new Map<string, Allowance | undefined>();

  constructor(private readonly standing: Standing) {
    this.order = standing.order;
    this.promised = standing.promised;
  }

  sections(): Iterable<SectionsAlike> {
    return this.standing.users.sections();
  }

  rankOf(user: string): number {
    const rank = this.ranks.get(user) ?? this.standing.shares.rankOf(user);
    this.ranks.set(user, rank);
    return rank;
  }

  ceilingFor({ user, parent }: Owner): Resources | undefined {
    return this.standing.isDisabled(user) ? NO_RESOURCES : this.allowanceOf(user)?.ceilingFor(parent);
  }

  admits({ owner: { user, parent }, shape }: Bucket): boolean {
    return !this.standing.isDisabled(user) && (this.allowanceOf(user)?.admits(shape, parent) ?? true);
  }

  passOver({ owner: { user, parent }, shape }: Bucket): void {
    if (!shape.group?.elastic) this.allowanceOf(user)?.keepRoomFor(shape, parent);
  }

  charge({ owner, shape: { group, endless, resources } }: Bucket, container: string): void {
    const { queue, shares } = this.standing;
    const payers = new Set(queue.bucketsWith(container).map((bucket) => bucket.owner.user));
    const part = scaleResources(resources, 1 / payers.size);
    for (const user of payers) {
      const given = plusResources(this.given.get(user) ?? NO_RESOURCES, part);
      this.given.set(user, given);
      this.ranks.set(user, shares.rankOf(user, given));
      this.allowanceOf(user)?.take({ group, endless, resources: part });
    }
    this.turnsTaken.set(container, owner.user);
  }

  private allowanceOf(user: string): Allowance | undefined {
    if (!this.allowances.has(user)) this.allowances.set(user, this.standing.allowanceOf(user));
    return this.allowances.get(user);
  }
}
