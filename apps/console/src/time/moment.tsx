import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { LatestEvents } from '@reprise/contracts';
import { get } from '../api/http';
import { useResource } from '../api/use-resource';
import { ago, dateAndClock, duration } from '../kit/format';
import { Store, useStore } from '../kit/store';

/** What the clock showed at the moment that is being looked at. Undefined for the present. */
export const stoppedClock = new Store<number | undefined>(undefined);

const runningClock = new Store(Date.now());
setInterval(() => runningClock.set(Date.now()), 1000);

function useNow(): number {
  const running = useStore(runningClock);
  return useStore(stoppedClock) ?? running;
}

/** The moment that the slider is at, with the last event before it. It also stops every page's clock. */
export function useMoment(): LatestEvents | undefined {
  const { data } = useResource('moment', async ({ at, signal }) => ({
    ...(await get<LatestEvents>('/v1/events/latest', { until: at, limit: 1 }, { signal })),
    isPast: at !== undefined,
  }));
  const stoppedAt = data?.isPast ? data.time : null;
  useEffect(() => stoppedClock.set(stoppedAt ? Date.parse(stoppedAt) : undefined), [stoppedAt]);
  return data;
}

export const Ago = ({ time }: { time: string }): VNode => (
  <time dateTime={new Date(time).toISOString()} title={dateAndClock(time)}>
    {ago((useNow() - Date.parse(time)) / 1000)}
  </time>
);

/** How long something took, or has taken so far. */
export function Elapsed({ from, to }: { from: string; to: string | null }): VNode {
  const present = useNow();
  return <>{duration(((to ? Date.parse(to) : present) - Date.parse(from)) / 1000)}</>;
}
