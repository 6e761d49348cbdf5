import type { UserLimits } from '../accounts/user';
import type { Container } from '../containers/container';
import { countOf } from '../containers/request-set';
import {
  combineResources,
  NO_RESOURCES,
  plusResources as plus,
  RESOURCE_NAMES,
  scaleResources,
  type Resources,
} from '../containers/run-spec';
import { wantsOf } from '../containers/wants';
import type { Shape } from './bucket';
import { fits, minus, NO_SHARE, withMember, type GroupShare, type Reservations } from './host-state';
import type { Charge } from './recent-use';

/** The running limit that keeps a container from starting. */
export interface LimitReached {
  resource: keyof Resources;
  limit: number;
  /** What the user's containers have now. */
  used: number;
  /** What the container, or its application, would add. */
  needed: number;
}

/** A user's running limits, with Infinity for no limit, or undefined if the user has none. */
export function runningLimitOf({ vcpus, ram, gpus }: UserLimits = {}): Resources | undefined {
  if ((vcpus ?? ram ?? gpus) === undefined) return undefined;
  return { vcpus: vcpus ?? Infinity, ram: ram ?? Infinity, gpus: gpus ?? Infinity };
}

const isWaiting = ({ children }: Container): boolean => countOf(children) > 0;
const least = (a: Resources, b: Resources): Resources => combineResources(a, b, Math.min);

/**
 * What one user may still start under their running limits, during one round.
 *
 * All of a user's containers count against the limit, parents too, so becoming a parent makes no room for other
 * work. It makes room only for children, or parents that fill the limit would wait for ever:
 *
 * - For a child, waiting parents do not count, up to one limit's worth of them.
 * - If parents fill that too, children start one at a time, and only those of the innermost parent. That finishes
 *   nested work depth first, and adds only one container for each level of nesting.
 *   `checkNesting` bounds the levels.
 */
export class Allowance {
  /** What the parents that wait for children have, and what all other containers have. */
  private waiting = NO_RESOURCES;
  private working = NO_RESOURCES;
  /** The part of `working` that does not end by itself. */
  private endless = NO_RESOURCES;
  private readonly groups = new Map<string, GroupShare>();
  /** The parent whose next child may start however much the parents have. */
  private innermost: string | undefined;
  /** What is kept for a child, and for other work, that has to wait. */
  private keptForChild?: Resources;
  private keptForOther?: Resources;

  constructor(
    private readonly limit: Resources,
    charges: Charge[],
    private readonly reservations: Reservations,
  ) {
    const parents = charges.map(({ container }) => container).filter(isWaiting);
    const waitingGroups = new Set(parents.map(({ scheduling }) => scheduling.group?.id));
    let anyWillEnd = false;
    for (const { container, part } of charges) {
      const { group, endless = false } = container.scheduling;
      const added = this.add({ group, resources: part });
      if (group && !group.elastic ? waitingGroups.has(group.id) : isWaiting(container)) {
        this.waiting = plus(this.waiting, added);
        continue;
      }
      this.working = plus(this.working, added);
      if (endless && !container.stopping) this.endless = plus(this.endless, added);
      else anyWillEnd = true;
    }
    this.innermost = anyWillEnd ? undefined : innermostOf(parents);
  }

  /** The most that a container can need, and still start or have room kept for it. */
  ceilingFor(parent: string | undefined): Resources {
    if (this.isKeeping(parent)) return this.roomFor(parent);
    const lasting = parent ? this.endless : plus(this.endless, this.waiting);
    return minus(this.limit, lasting);
  }

  admits(shape: Shape, parent: string | undefined): boolean {
    return fits(this.needOf(shape), this.roomFor(parent));
  }

  /** Keeps room for a container that is not admitted, so that the user's smaller containers cannot starve it. */
  keepRoomFor(shape: Shape, parent: string | undefined): void {
    const need = this.needOf(shape);
    if (this.isKeeping(parent) || !fits(need, this.ceilingFor(parent))) return;
    if (parent) this.keptForChild = need;
    else this.keptForOther = need;
  }

  /** Counts a container that starts, or for which a host holds room. */
  take(shape: Pick<Shape, 'group' | 'resources' | 'endless'>): void {
    const added = this.add(shape);
    this.working = plus(this.working, added);
    if (shape.endless) this.endless = plus(this.endless, added);
    else this.innermost = undefined;
  }

  whyNot(shape: Shape, parent: string | undefined): LimitReached | undefined {
    const [need, room] = [this.needOf(shape), this.roomFor(parent)];
    const resource = RESOURCE_NAMES.find((name) => !fits({ ...NO_RESOURCES, [name]: need[name] }, room));
    if (!resource) return undefined;
    const used = this.working[resource] + this.waiting[resource];
    return { resource, limit: this.limit[resource], used, needed: need[resource] };
  }

  /** Room that is kept for other work never holds up a child, because that work may be waiting for the parent. */
  private roomFor(parent: string | undefined): Resources {
    const { limit, working, waiting, keptForChild = NO_RESOURCES, keptForOther = NO_RESOURCES } = this;
    if (parent && parent === this.innermost) return minus(limit, working);
    const unused = minus(limit, plus(working, keptForChild));
    if (!parent) return minus(unused, plus(waiting, keptForOther));
    return least(unused, minus(scaleResources(limit, 2), plus(plus(working, keptForChild), waiting)));
  }

  private isKeeping(parent: string | undefined): boolean {
    return (parent ? this.keptForChild : this.keptForOther) !== undefined;
  }

  /** An application counts with its whole reserve from its first essential member on. */
  private needOf({ group, resources }: Pick<Shape, 'group' | 'resources'>): Resources {
    if (!group || group.elastic) return resources;
    const share = this.groups.get(group.id) ?? NO_SHARE;
    return minus(withMember(share, group, resources, this.reservations).reserved, share.reserved);
  }

  /** Notes a member in its group. Returns what the container adds to the user's use. */
  private add(shape: Pick<Shape, 'group' | 'resources'>): Resources {
    const { group, resources } = shape;
    const need = this.needOf(shape);
    if (group && !group.elastic) {
      const share = this.groups.get(group.id) ?? NO_SHARE;
      this.groups.set(group.id, withMember(share, group, resources, this.reservations));
    }
    return need;
  }
}

/**
 * The newest of the waiting parents. Through reuse, its child can be an older parent, and then that is followed.
 * Parents that wait for one another in a circle have no innermost.
 */
function innermostOf(parents: Container[]): string | undefined {
  let newest = parents[0];
  const childOf = new Map<string | undefined, string>();
  for (const container of parents) {
    if (newest && isNewer(container, newest)) newest = container;
    for (const { parent } of wantsOf(container)) childOf.set(parent, container.uuid);
  }
  let innermost = newest?.uuid;
  for (let steps = 0; innermost && steps < parents.length; steps++) {
    if (!childOf.has(innermost)) return innermost;
    innermost = childOf.get(innermost);
  }
  return undefined;
}

const isNewer = (a: Container, b: Container): boolean =>
  a.startedAt === b.startedAt
    ? a.createdPosition > b.createdPosition
    : (a.startedAt ?? '') > (b.startedAt ?? '');
