import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { DEFAULT_POLICY } from '@reprise/domain';
import { decode } from '@reprise/event-log';
import { RecordedLog } from '../../../../test/support/recorded-log';
import { id } from '../../../../test/support/given';
import { simulateHistory } from './simulate';

const FIXTURES = path.join(import.meta.dirname, '../../../../test/fixtures');

function storedEvents(history) {
  const folder = path.join(FIXTURES, history, 'events');
  const lines = fs
    .readdirSync(folder)
    .flatMap((file) => fs.readFileSync(path.join(folder, file), 'utf8').trim().split('\n'));
  return lines
    .map((line) => JSON.parse(line))
    .map((event) => decode({ ...event, data: JSON.stringify(event.data) }));
}

async function simulate(events, { dependencies, ...scenario } = {}) {
  const source = {
    store: { from: async (position, limit) => events.slice(position - 1, position - 1 + limit) },
    head: events.length,
    dependenciesOf: async () => dependencies,
  };
  const starts = [];
  for await (const line of simulateHistory(source, {
    span: { first: 1, last: events.length, since: 0, until: Date.parse(events.at(-1).time) },
    policy: { ...DEFAULT_POLICY, order: 'priority' },
    scenario: {
      users: [],
      recordedLimits: true,
      limits: new Map(),
      addedHosts: [],
      removedHosts: [],
      ...scenario,
    },
    starts: true,
  })) {
    if (line.done) return { ...line, starts };
    starts.push(...(line.starts ?? []));
  }
}

it.each(['format-1-applications', 'format-1-batches'])(
  'gives the starts of the stored history %s',
  async (history) => {
    const { starts, skipped_events: skipped } = await simulate(storedEvents(history));

    const timesOf = (side) => starts.map((start) => start[side]?.started_at.slice(0, 23));
    expect([starts.length > 0, skipped]).toEqual([true, 0]);
    expect(timesOf('simulated')).toEqual(timesOf('recorded'));
  },
);

it('reads a list of dependencies that is stored outside the log', async () => {
  const log = new RecordedLog()
    .host('h1')
    .job('a', 0, 10)
    .job('b', 10, 11)
    .job('c', 11, 12, { after: [], ready: 11 });
  const { data } = log.entries.find(({ type }) => type === 'RequestDeferred');
  data.wait = { dependencies: { stored: 'hash' }, awaited: id('request', 'b') };
  const addedHosts = [{ count: 1, capacity: { vcpus: 1, ram: 1000, gpus: 0 }, partitions: [] }];

  const { starts } = await simulate(log.events, {
    addedHosts,
    dependencies: [id('request', 'a'), id('request', 'b')],
  });

  expect(starts.at(-1).simulated.started_at).toBe('2030-01-01T00:00:10.000000000Z');
});

it('counts a damaged event, and goes on', async () => {
  const log = new RecordedLog().host('h1').job('a', 0, 10).add(1, 'request', 'b', 'RequestCreated', null);
  expect(await simulate(log.events)).toMatchObject({ skipped_events: 1, simulated: { started: 1 } });
});
