import { useEffect, useState } from 'preact/hooks';
import { Store, useStore } from '../kit/store';
import { pause } from '../kit/waiting';
import { head } from '../time/feed';
import { position } from '../time/position';
import { errorOf } from './http';

const MIN_REST_MS = 200;

export interface Resource<T> {
  data?: T;
  error?: Error;
  /** What is shown answers an earlier question, and the next answer is on its way. */
  stale: boolean;
  reload: () => void;
}

/** `at` is the position that the slider is at; undefined for the present. */
export type Loader<T> = (moment: { at: number | undefined; signal: AbortSignal }) => Promise<T>;

interface Options {
  /** It does not change, so neither events nor the slider load it again. */
  fixed?: boolean;
  /** It changes with the clock, and so also when there are no events. */
  everyMs?: number;
}

interface Answer<T> {
  question: string;
  data?: T;
  error?: Error;
}

/**
 * Keeps data in step with the log and with the slider. There is one call at a time, and in the present a rest
 * after it that grows with what it cost, so no flood of events or drag of the slider can swamp the gateway.
 * `key` must change whenever `load` would ask for something else.
 */
export function useResource<T>(key: string, load: Loader<T>, { fixed, everyMs }: Options = {}): Resource<T> {
  const [answer, setAnswer] = useState<Answer<T>>();
  const [retries] = useState(() => new Store(0));
  const questionAt = (at: number | undefined): string => `${fixed ? '' : at} ${key}`;

  useEffect(() => {
    const ending = new AbortController();
    const { signal } = ending;
    let [wanted, working] = [false, false];
    let rest: AbortController | undefined;

    async function refresh(): Promise<void> {
      wanted = true;
      if (working) return;
      working = true;
      while (wanted && !signal.aborted) {
        wanted = false;
        const [at, began] = [position.value, performance.now()];
        const question = questionAt(at);
        const outcome = await load({ at, signal }).then(
          (data) => ({ data }),
          (error: unknown) => ({ error: errorOf(error) }),
        );
        if (signal.aborted) return;
        // After a failure, an older answer to the same question is better than none.
        setAnswer((last) => ({
          data: last?.question === question ? last.data : undefined,
          question,
          ...outcome,
        }));
        if (at !== undefined || position.value !== undefined) continue;
        rest = new AbortController();
        await pause(Math.max(MIN_REST_MS, 2 * (performance.now() - began)), rest.signal);
      }
      working = false;
    }

    /** What the user asks for does not wait for a rest to end. */
    function atOnce(): void {
      rest?.abort();
      void refresh();
    }
    const ifLive = (): void => void (position.value === undefined && !document.hidden && refresh());
    const timer = everyMs && setInterval(ifLive, everyMs);
    const subscriptions = [
      retries.subscribe(atOnce),
      ...(fixed ? [] : [position.subscribe(atOnce), head.subscribe(ifLive)]),
    ];
    atOnce();
    return () => {
      ending.abort();
      clearInterval(timer);
      for (const end of subscriptions) end();
    };
  }, [key]);

  const stale = answer?.question !== questionAt(useStore(position));
  return { data: answer?.data, error: answer?.error, stale, reload: () => retries.set(retries.value + 1) };
}
