import { useEffect } from 'preact/hooks';
import type { LatestEvents } from '@reprise/history';
import { get } from '../api/http';
import { useResource } from '../resources/use-resource';
import { viewedTime } from '../time/clock';

/** The time and the last event at the slider's position. Also sets `viewedTime`, from which pages compute ages. */
export function useMoment(): LatestEvents | undefined {
  const { data } = useResource('moment', async ({ at, signal }) => ({
    ...(await get<LatestEvents>('/v1/events/latest', { until: at, limit: 1 }, { signal })),
    isPast: at !== undefined,
  }));
  const pastTime = data?.isPast ? data.time : null;
  useEffect(() => viewedTime.set(pastTime ? Date.parse(pastTime) : undefined), [pastTime]);
  return data;
}
