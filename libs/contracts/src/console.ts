import type { LogEvent } from '@reprise/domain';

/** The answer of `GET /v1/events/latest`. */
export interface LatestEvents {
  /** The newest first. */
  items: LogEvent[];
  until: number;
  /** When the event at `until` was recorded. Null before the first. */
  time: string | null;
}
