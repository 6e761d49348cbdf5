import { isTransient } from '@reprise/client';
import { mistake, type Place } from '@reprise/pipelines';
import { messageOf } from '@reprise/platform';

/** An error that came of what is written at `place`, with that line and field. An outage is not the file's fault. */
export const placed = (place: Place, error: unknown): unknown =>
  isTransient(error) ? error : mistake(place, messageOf(error));

/** Runs `work`, and reports its failure as a mistake at `place`. */
export function at<T>(place: Place, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw placed(place, error);
  }
}
