import type { LatestEvents } from '@reprise/contracts';
import { get } from '../api/http';
import { Store } from '../kit/store';
import { amended, place, replace, visit } from '../shell/place';

function fromAddress(): number | undefined {
  const { at = '' } = place.value.query;
  return /^\d{1,15}$/.test(at) ? Number(at) : undefined;
}

/** The position in the log that every page shows. Undefined for the present. */
export const position = new Store(fromAddress());

place.subscribe(() => position.set(fromAddress()));

/** Leaving the present, or coming back, is one step of the browser's history. Moving about in the past is none. */
export function travel(to: number | undefined): void {
  const crosses = (to === undefined) !== (position.value === undefined);
  (crosses ? visit : replace)(amended({ at: to?.toString() }));
}

export async function travelToTime(time: Date): Promise<void> {
  const { until } = await get<LatestEvents>('/v1/events/latest', { until: time.toISOString(), limit: 1 });
  travel(until);
}
