import { useEffect, useState } from 'preact/hooks';
import { ApiError, chunksOf, errorOf, route, send, withQuery } from '../api/http';
import { pause, whileVisible } from '../ui/waiting';

/** A page holds only the end of a long log. */
const TAIL_BYTES = 128 * 1024;
const RETRY_MS = 2000;
const DRAW_MS = 100;

export interface Log {
  /** Undefined until the gateway has answered. */
  text?: string;
  /** Whether the start of the log is left out. */
  truncated: boolean;
  error?: Error;
}

/** Follows one log file until its container ends. After a lost connection, it resumes from the same offset. */
export function useLog(request: string, container: string, file: string): Log {
  const [log, setLog] = useState<Log>({ truncated: false });

  useEffect(() => {
    const decoder = new TextDecoder();
    let offset: number | undefined;
    let [text, truncated] = ['', false];

    async function read(signal: AbortSignal): Promise<void> {
      if (offset === undefined) {
        const whole = route`/arvados/v1/container_requests/${request}/log/${container}/${file}`;
        const { headers } = await send('HEAD', whole, { signal });
        offset = Math.max(Number(headers.get('content-length')) - TAIL_BYTES, 0);
        truncated = offset > 0;
      }
      const url = withQuery(route`/v1/containers/${container}/log/${file}`, { offset, follow: true });
      const response = await send('GET', url, { signal });
      setLog({ text, truncated });
      for await (const chunk of chunksOf(response)) {
        offset += chunk.length;
        text += decoder.decode(chunk, { stream: true });
        if (text.length > TAIL_BYTES) [text, truncated] = [text.slice(-TAIL_BYTES), true];
        setLog({ text, truncated });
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
          setLog({
            text,
            truncated,
            error: isGone ? new Error('This log is no longer stored.') : errorOf(error),
          });
          if (isGone) return;
        }
        await pause(RETRY_MS, signal);
      }
    });
  }, [request, container, file]);

  return log;
}
