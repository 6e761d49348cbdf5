import type { VNode } from 'preact';
import { ago, dateAndTime, duration } from '../ui/format';
import { Store, useStore } from '../ui/store';

/** The time of the log position that the user is viewing. Undefined for the present. */
export const viewedTime = new Store<number | undefined>(undefined);

const currentTime = new Store(Date.now());
setInterval(() => currentTime.set(Date.now()), 1000);

function useNow(): number {
  const current = useStore(currentTime);
  return useStore(viewedTime) ?? current;
}

export const Ago = ({ time }: { time: string }): VNode => (
  <time dateTime={new Date(time).toISOString()} title={dateAndTime(time)}>
    {ago((useNow() - Date.parse(time)) / 1000)}
  </time>
);

/** How long something took, or has taken so far. */
export function Elapsed({ from, to }: { from: string; to: string | null }): VNode {
  const present = useNow();
  return <>{duration(((to ? Date.parse(to) : present) - Date.parse(from)) / 1000)}</>;
}
