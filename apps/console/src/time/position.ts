import type { LatestEvents } from '@reprise/history';
import { get } from '../api/http';
import { withQueryChanges, currentLocation, replaceLocation, navigate } from '../routing/location';
import { Store } from '../ui/store';

function positionInUrl(): number | undefined {
  const { at = '' } = currentLocation.value.query;
  return /^\d{1,15}$/.test(at) ? Number(at) : undefined;
}

/** The position in the log that every page shows. Undefined for the present. */
export const position = new Store(positionInUrl());

currentLocation.subscribe(() => position.set(positionInUrl()));

/** Entering or leaving the past adds an entry to the browser's history. Moving within the past does not. */
export function goToPosition(to: number | undefined): void {
  const entersOrLeavesPast = (to === undefined) !== (position.value === undefined);
  (entersOrLeavesPast ? navigate : replaceLocation)(withQueryChanges({ at: to?.toString() }));
}

export async function goToTime(time: Date): Promise<void> {
  const { until } = await get<LatestEvents>('/v1/events/latest', { until: time.toISOString(), limit: 1 });
  goToPosition(until);
}
