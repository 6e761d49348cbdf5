import type { Api } from '@reprise/client';
import type { ReplayProgress, Republished } from '@reprise/contracts';
import type { EventList } from '@reprise/history';
import { connect } from '../connection/connect';
import { counted, formatSeconds } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printJson, say } from '../terminal/output';
import { runLongOperation, showProgress, showStatus } from './long-operations';

export interface ReplayOptions extends CommonOptions {
  publish?: string;
  from?: number;
  to?: number;
}

const PUBLISH_BATCH_SIZE = 5000;

export async function replay(options: ReplayOptions): Promise<void> {
  const api = connect(options);
  if (options.publish !== undefined) return republish(api, options.publish, options);
  if (options.from ?? options.to)
    throw new Error('--from and --to need --publish: read models hold the whole log.');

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

async function republish({ http }: Api, subject: string, options: ReplayOptions): Promise<void> {
  const { until: head } = await http.json<EventList>('GET', '/v1/events', {
    query: { after: 'now', limit: 1 },
  });
  const [from, to] = [options.from ?? 1, Math.min(options.to ?? head, head)];
  if (from > to) throw new Error(`--from is ${from}, but the range ends at position ${to}.`);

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
