import type { LatestEvents } from '@reprise/history';
import { chunksOf, get, send, withQuery } from '../api/http';
import { Store } from '../ui/store';
import { pause } from '../ui/waiting';

const RETRY_MS = 1500;

/** The end of the log. It is set to a new object, which notifies subscribers, on new events and after an outage. */
export const head = new Store({ position: 0 });

export const connection = new Store<'connecting' | 'open' | 'lost'>('connecting');

/** Reads only each event's id, because pages fetch their own data when `head` changes. */
async function listen(signal: AbortSignal): Promise<void> {
  const { until } = await get<LatestEvents>('/v1/events/latest', { limit: 1 }, { signal });
  const response = await send('GET', withQuery('/v1/events', { follow: true, after: until }), { signal });
  connection.set('open');
  head.set({ position: until });

  const decoder = new TextDecoder();
  let rest = '';
  for await (const chunk of chunksOf(response)) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split('\n');
    rest = lines.pop() ?? '';
    const position = Number(lines.findLast((line) => line.startsWith('id: '))?.slice('id: '.length));
    if (position > head.value.position) head.set({ position });
  }
}

/**
 * Keeps `head` up to date. It uses `fetch`, because `EventSource` cannot send a header and would need the token
 * in its URL.
 */
export async function followLog(signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    await listen(signal).catch(() => undefined);
    if (!signal.aborted) connection.set('lost');
    await pause(RETRY_MS, signal);
  }
}
