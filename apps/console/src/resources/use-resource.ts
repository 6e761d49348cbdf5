import { useEffect, useState } from 'preact/hooks';
import { errorOf } from '../api/http';
import { head } from '../time/log-head';
import { position } from '../time/position';
import { Store, useStore } from '../ui/store';
import { pause } from '../ui/waiting';

const MIN_COOLDOWN_MS = 200;

export interface Resource<T> {
  data?: T;
  error?: Error;
  /** The data is for an earlier key or position, and newer data is loading. */
  stale: boolean;
  reload: () => void;
}

/** `at` is the position that the slider is at; undefined for the present. */
export type Loader<T> = (moment: { at: number | undefined; signal: AbortSignal }) => Promise<T>;

interface Options {
  /** The data never changes, so neither events nor the slider reload it. */
  fixed?: boolean;
  /** The data changes with the clock, so reload it at this interval even if there are no events. */
  everyMs?: number;
}

interface Result<T> {
  cacheKey: string;
  data?: T;
  error?: Error;
}

/**
 * Keeps data in step with the log and with the slider. Only one call runs at a time. In the present, each call
 * is followed by a cooldown in proportion to its duration, so neither a flood of events nor a drag of the slider
 * can overload the gateway. `key` must change whenever `load` would fetch something else.
 */
export function useResource<T>(key: string, load: Loader<T>, { fixed, everyMs }: Options = {}): Resource<T> {
  const [result, setResult] = useState<Result<T>>();
  const [retries] = useState(() => new Store(0));
  const cacheKeyAt = (at: number | undefined): string => `${fixed ? '' : at} ${key}`;

  useEffect(() => {
    const unmounted = new AbortController();
    const { signal } = unmounted;
    let [pending, working] = [false, false];
    let cooldown: AbortController | undefined;

    async function refresh(): Promise<void> {
      pending = true;
      if (working) return;
      working = true;
      while (pending && !signal.aborted) {
        pending = false;
        const [at, began] = [position.value, performance.now()];
        const cacheKey = cacheKeyAt(at);
        const outcome = await load({ at, signal }).then(
          (data) => ({ data }),
          (error: unknown) => ({ error: errorOf(error) }),
        );
        if (signal.aborted) return;
        // After a failure, keep showing older data for the same key.
        setResult((last) => ({
          data: last?.cacheKey === cacheKey ? last.data : undefined,
          cacheKey,
          ...outcome,
        }));
        if (at !== undefined || position.value !== undefined) continue;
        cooldown = new AbortController();
        await pause(Math.max(MIN_COOLDOWN_MS, 2 * (performance.now() - began)), cooldown.signal);
      }
      working = false;
    }

    /** A user's action skips the cooldown. */
    function refreshNow(): void {
      cooldown?.abort();
      void refresh();
    }
    const refreshIfLive = (): void => void (position.value === undefined && !document.hidden && refresh());
    const timer = everyMs && setInterval(refreshIfLive, everyMs);
    const subscriptions = [
      retries.subscribe(refreshNow),
      ...(fixed ? [] : [position.subscribe(refreshNow), head.subscribe(refreshIfLive)]),
    ];
    refreshNow();
    return () => {
      unmounted.abort();
      clearInterval(timer);
      for (const end of subscriptions) end();
    };
  }, [key]);

  const stale = result?.cacheKey !== cacheKeyAt(useStore(position));
  return { data: result?.data, error: result?.error, stale, reload: () => retries.set(retries.value + 1) };
}
