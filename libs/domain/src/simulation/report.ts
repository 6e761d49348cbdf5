import type { Policy } from '../scheduling/policy';
import type { Timestamp } from '../values/time';
import type { ShareInUse } from './host-use';

/** What really happened, beside what happens under the settings that were tried. */
export interface Compared<T> {
  recorded: T;
  simulated: T;
}

export interface Waits {
  /** The requests that a container started for. The others reused a result, or never started. */
  started: number;
  never_started: number;
  median_wait_seconds: number | null;
  p95_wait_seconds: number | null;
}

export interface Overall extends Waits {
  /** When the last request finished. Null if none did, or if some are unfinished when the log ends. */
  finished_at: Timestamp | null;
  use: ShareInUse;
  /** The runs that were evicted, or whose host went away. */
  interrupted: number;
}

export interface NeverStarted {
  request: string;
  username: string;
  reason: string;
  /** Whether it really did start. */
  recorded_start: boolean;
}

export interface SimulationReport extends Compared<Overall> {
  since: Timestamp;
  until: Timestamp;
  policy: { order: Policy['order']; half_life_seconds: number; preemption: boolean };
  requests: number;
  /** The containers that ran in the simulation for a time that the log does not have. */
  estimated_run_times: number;
  /** Today's limits and weights were used, and some user had others while the span's work ran. */
  limits_changed: boolean;
  skipped_events: number;
  users: ({ user: string; username: string; requests: number } & Compared<Waits>)[];
  hosts: ({ host: string; name: string } & Compared<ShareInUse | null>)[];
  /** Those of the simulation, up to a limit. */
  never_started: NeverStarted[];
}

/** When and where a container started. A side on which it never did is null. */
export interface ContainerStart extends Compared<{ started_at: Timestamp; host: string } | null> {
  container: string;
  username: string;
}
