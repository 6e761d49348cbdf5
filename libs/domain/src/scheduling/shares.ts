import { NO_RESOURCES, plusResources, scaleResources, type Resources } from '../containers/run-spec';
import type { RecentUse } from './recent-use';

/** A user's part of the cluster. Each is a fraction of the resource of which the user has the most. */
export interface Share {
  running: number;
  /** The decayed average of what has run. */
  recent: number;
  /** The user's part of everyone's running and recent use, divided by the user's weight. The least goes first. */
  weighted: number;
}

/**
 * On a small cluster one container is a large share, and going by what runs now would give two users one each,
 * whatever their weights. So all recent use together counts as at least this many running containers.
 */
const MIN_RECENT_CONTAINERS = 100;
/** Use that has decayed to less than a second's worth does not outweigh a running container. */
const MIN_HORIZON_SECONDS = 1;

const fractionOf = (amount: number, capacity: number): number => (capacity > 0 ? amount / capacity : 0);

/** Users' dominant shares of a cluster at one moment. */
export class Shares {
  /** What runs now counts as if it had already run for this many seconds more. */
  readonly horizon: number;

  constructor(
    private readonly use: RecentUse,
    private readonly capacity: Resources,
    private readonly weightOf: (user: string) => number,
    private readonly now: number,
  ) {
    const { total, meanLife } = use;
    const container =
      this.dominant(total.running) / total.held.size || this.dominant({ ...NO_RESOURCES, vcpus: 1 });
    const seconds = this.dominant(use.recentAt(total, now)) / (MIN_RECENT_CONTAINERS * container);
    this.horizon = Math.min(Math.max(seconds || 0, MIN_HORIZON_SECONDS), meanLife);
  }

  of(user: string): Share {
    const { use, now } = this;
    const account = use.of(user);
    const { total } = use;
    const everyone = plusResources(use.recentAt(total, now), scaleResources(total.running, this.horizon));
    return {
      running: this.dominant(account.running),
      recent: this.dominant(use.recentAt(account, now)) / use.meanLife,
      weighted:
        this.weightedSeconds(user, account.running, this.horizon) /
        Math.max(this.dominant(everyone), MIN_HORIZON_SECONDS),
    };
  }

  /**
   * Orders users as their weighted shares do, if this user also had `more`. It is the share's logarithm, with the
   * decay since 1970 undone. So time never lowers a rank, and an old rank can be kept in an index as a lower bound.
   */
  rankOf(user: string, more?: Resources, horizon = this.horizon): number {
    const { recent, at, running, held } = this.use.of(user);
    const isIdle = held.size === 0 && !more;
    const seconds = isIdle
      ? this.dominant(recent) / this.weightOf(user)
      : this.weightedSeconds(user, more ? plusResources(running, more) : running, horizon);
    return Math.log(seconds) + (isIdle ? at : Math.max(at, this.now)) / 1000 / this.use.meanLife;
  }

  /** The share that a user would be running with `more`, for each unit of weight. */
  runningWith(user: string, more: Resources): number {
    return this.dominant(plusResources(this.use.of(user).running, more)) / this.weightOf(user);
  }

  private weightedSeconds(user: string, running: Resources, horizon: number): number {
    const recent = this.use.recentAt(this.use.of(user), this.now);
    return this.dominant(plusResources(recent, scaleResources(running, horizon))) / this.weightOf(user);
  }

  /** The largest fraction of the cluster among an amount's resources. */
  dominant({ vcpus, ram, gpus }: Resources): number {
    const { capacity } = this;
    return Math.max(
      fractionOf(vcpus, capacity.vcpus),
      fractionOf(ram, capacity.ram),
      fractionOf(gpus, capacity.gpus),
      0,
    );
  }
}
