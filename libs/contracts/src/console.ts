import type { CancelCause, ContainerStatus, LogEvent, Outcome, RequestStatus } from '@reprise/domain';

/** A level over time: its mean in each step, and its value at the end. */
export interface Level {
  means: number[];
  last: number;
}

export interface HostLoad {
  uuid: string;
  name: string;
  present: boolean;
  drained: boolean;
  capacity: { vcpus: number; ram: number };
  vcpus: Level;
  ram: Level;
}

/** The answer of `GET /v1/overview`. Each series has one number for each of the equal steps from `start` to `end`. */
export interface Overview {
  start: string;
  end: string;
  queued: Level;
  running: Level;
  requests: number[];
  reused: number[];
  cpu_seconds_saved: number[];
  /** Only for administrators. */
  hosts?: HostLoad[];
}

export const REQUEST_SELECTIONS = ['active', 'succeeded', 'failed', 'cancelled', 'reused'] as const;

export type RequestSelection = (typeof REQUEST_SELECTIONS)[number];

export interface ContainerSummary {
  state: ContainerStatus;
  exit_code: number | null;
  cancel_cause: CancelCause | null;
  started_at: string | null;
  finished_at: string | null;
}

export interface RequestSummary {
  uuid: string;
  name: string | null;
  username: string;
  container_image: string | null;
  /** Its start, as one line. */
  command: string;
  state: RequestStatus;
  priority: number | null;
  /** It was cancelled, or has lapsed, though its container may go on for others. */
  withdrawn: boolean;
  outcome: Outcome | null;
  reused: boolean;
  created_at: string;
  container: ContainerSummary | null;
}

/** The answer of `GET /v1/requests`. */
export interface RequestPage {
  items: RequestSummary[];
  /** The `before` of the next page; null after the last. */
  next: string | null;
}

/** The answer of `GET /v1/events/latest`. */
export interface LatestEvents {
  /** The newest first. */
  items: LogEvent[];
  until: number;
  /** When the event at `until` was recorded. Null before the first. */
  time: string | null;
}

export interface FolderEntry {
  name: string;
  /** Null for a folder. */
  size: number | null;
}

/** The answer of `GET /v1/collections/ID/files`. */
export interface FolderPage {
  items: FolderEntry[];
  items_available: number;
}

/** A way in that needs no token, for a short while. */
export interface TemporaryLink {
  /** To follow the gateway's URL. */
  path: string;
  expires_at: string;
}
