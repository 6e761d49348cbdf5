import type { Api } from '@reprise/client';
import type { ReplayProgress, Republished } from '@reprise/contracts';
import type { EventList } from '@reprise/history';
import { connect } from '../connection/connect';
import { counted, formatSeconds } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printJson, say } from '../terminal/output';
import { positionIn } from '../terminal/times';
import { runLongOperation, showProgress, showStatus } from './long-operations';

export interface ReplayOptions extends CommonOptions {
  publish?: string;
  since?: string;
  until?: string;
}

const PUBLISH_BATCH_SIZE = 5000;

export async function replay(options: ReplayOptions): Promise<void> {
  const api = connect(options);
  if (options.publish !== undefined) return republish(api, options.publish, options);
  if (options.since ?? options.until)
    throw new Error('--since and --until need --publish: read models hold the whole log.');

  const began = performance.now();
  const { position: events } = await runLongOperation<ReplayProgress, ReplayProgress>(
    api,
    '/v1/replay',
    {},
    (progress) => showProgress('Replaying', progress),
  );
  const seconds = Math.round(performance.now() - began) / 1000;
  if (options.json) printJson({ events, seconds });
  else
    say(
      `replayed ${counted(events, 'event')} in ${formatSeconds(seconds)}, and switched to the new read models`,
    );
}

/** The first and last positions to publish. */
async function rangeOf(
  { http }: Api,
  { since = '1', until = 'now' }: ReplayOptions,
): Promise<[number, number]> {
  const list = (query: object): Promise<EventList> =>
    http.json('GET', '/v1/events', { query: { ...query, limit: 1 } });
  const { until: head } = await list({ after: 'now' });
  const first = positionIn(since) ?? (await list({ since })).items[0]?.position ?? head + 1;
  const last = Math.min(positionIn(until) ?? (await list({ until })).until, head);
  if (first === 0) throw new Error('--since is 0, but positions start at 1.');
  if (first > last) throw new Error(`--since is ${since}, but the range ends at position ${last}.`);
  return [first, last];
}

async function republish(api: Api, subject: string, options: ReplayOptions): Promise<void> {
  const { http } = api;
  const [from, to] = await rangeOf(api, options);

  let published = 0;
  try {
    for (let first = from; first <= to; first += PUBLISH_BATCH_SIZE) {
      showProgress('Publishing', { position: first - 1, head: to });
      const json = { subject, from: first, to: Math.min(first + PUBLISH_BATCH_SIZE - 1, to) };
      published += (await http.json<Republished>('POST', '/v1/republish', { json })).published;
    }
  } finally {
    showStatus('');
  }
  if (options.json) printJson({ subject, from, to, published } satisfies Republished);
  else say(`published ${counted(published, 'event')}, ${from} to ${to}, to ${subject}`);
}
