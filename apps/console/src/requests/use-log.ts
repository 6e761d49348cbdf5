import { useEffect, useState } from 'preact/hooks';
import { ApiError, chunksOf, errorOf, route, send, withQuery } from '../api/http';
import { pause, whileVisible } from '../kit/waiting';

/** A page holds only the end of a long log. */
const TAIL_BYTES = 128 * 1024;
const RETRY_MS = 2000;
const DRAW_MS = 100;

export interface Log {
  /** Undefined until the gateway has answered. */
  text?: string;
  /** Its start is left out. */
  cut: boolean;
  error?: Error;
}

/** Follows one log file until its container ends. After a break it carries on where it was. */
export function useLog(request: string, container: string, file: string): Log {
  const [log, setLog] = useState<Log>({ cut: false });

  useEffect(() => {
    const decoder = new TextDecoder();
    let offset: number | undefined;
    let [text, cut] = ['', false];

    async function read(signal: AbortSignal): Promise<void> {
      if (offset === undefined) {
        const whole = route`/arvados/v1/container_requests/${request}/log/${container}/${file}`;
        const { headers } = await send('HEAD', whole, { signal });
        offset = Math.max(Number(headers.get('content-length')) - TAIL_BYTES, 0);
        cut = offset > 0;
      }
      const url = withQuery(route`/v1/containers/${container}/log/${file}`, { offset, follow: true });
      const response = await send('GET', url, { signal });
      setLog({ text, cut });
      for await (const chunk of chunksOf(response)) {
        offset += chunk.length;
        text += decoder.decode(chunk, { stream: true });
        if (text.length > TAIL_BYTES) [text, cut] = [text.slice(-TAIL_BYTES), true];
        setLog({ text, cut });
        await pause(DRAW_MS, signal);
      }
    }

    return whileVisible(async (signal) => {
      while (!signal.aborted) {
        try {
          return await read(signal);
        } catch (error) {
          if (signal.aborted) return;
          const isGone = error instanceof ApiError && error.status === 404;
          setLog({ text, cut, error: isGone ? new Error('This log is no longer stored.') : errorOf(error) });
          if (isGone) return;
        }
        await pause(RETRY_MS, signal);
      }
    });
  }, [request, container, file]);

  return log;
}
