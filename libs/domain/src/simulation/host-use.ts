import { NO_RESOURCES, RESOURCE_NAMES, type Resources } from '../containers/run-spec';
import type { HostChange, Interval, Run } from './workload';

/** For each resource, the share of the capacity that containers held. Null for one that was not offered. */
export type ShareInUse = Record<keyof Resources, number | null>;

/** Resources times milliseconds. */
interface Totals {
  offered: Resources;
  held: Resources;
}

const noTotals = (): Totals => ({ offered: { ...NO_RESOURCES }, held: { ...NO_RESOURCES } });

function add(sum: Resources, resources: Resources, times: number): void {
  for (const name of RESOURCE_NAMES) sum[name] += resources[name] * times;
}

function sharesOf({ offered, held }: Totals): ShareInUse {
  const shareOf = (name: keyof Resources): number | null =>
    offered[name] > 0 ? Number((held[name] / offered[name]).toFixed(4)) : null;
  return { vcpus: shareOf('vcpus'), ram: shareOf('ram'), gpus: shareOf('gpus') };
}

/** Adds up how much of the hosts was in use during an interval. A host counts while it is present. */
export class HostUse {
  private readonly hosts = new Map<string, Totals>();

  constructor(
    changes: HostChange[],
    private readonly interval: Interval,
  ) {
    const nextChange = new Map<string, number>();
    for (const { at, uuid, offer, present } of changes.toReversed()) {
      const time = this.timeIn({ from: at, to: nextChange.get(uuid) ?? Infinity });
      nextChange.set(uuid, at);
      if (!present || time === 0) continue;
      if (!this.hosts.has(uuid)) this.hosts.set(uuid, noTotals());
      add((this.hosts.get(uuid) as Totals).offered, offer.capacity, time);
    }
  }

  add(run: Run): void {
    const held = this.hosts.get(run.host)?.held;
    if (!held) return;
    add(held, run.resources, this.timeIn(run));
    for (const { from, to } of run.idle ?? [])
      held.vcpus -= run.resources.vcpus * this.timeIn({ from, to: Math.min(to, run.to) });
  }

  /** Null if the host was never present. */
  of(host: string): ShareInUse | null {
    const totals = this.hosts.get(host);
    return totals ? sharesOf(totals) : null;
  }

  get total(): ShareInUse {
    const sum = noTotals();
    for (const { offered, held } of this.hosts.values()) {
      add(sum.offered, offered, 1);
      add(sum.held, held, 1);
    }
    return sharesOf(sum);
  }

  private timeIn({ from, to }: Interval): number {
    return Math.max(Math.min(to, this.interval.to) - Math.max(from, this.interval.from), 0);
  }
}
