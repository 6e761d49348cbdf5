import { expect, it, onTestFinished } from 'vitest';
import { connectDatabase, Journal, Subscriptions } from '@reprise/event-log';
import { sleep } from '@reprise/platform';
import { Loop, LOOP_LIMITS } from '../../libs/platform/src/lifecycle/loop';
import { newDatabaseUrl } from '../support/stack';

const HUNG_MS = 100;

it('a loop that waits for the next event is not reported as hung', async () => {
  const db = await connectDatabase(newDatabaseUrl());
  const journal = await Journal.open(db, { publish() {}, subscribe: () => () => undefined }, console);
  const loop = new Loop('Following the log', { ...LOOP_LIMITS, hungMs: HUNG_MS });
  loop.probe();
  const consuming = new Subscriptions(db, journal).consume('test', loop.signal, async () => undefined);
  onTestFinished(async () => {
    loop.stop();
    await consuming;
    await journal.stop();
    await db.dropDatabase();
    await db.client.close();
  });

  await sleep(10 * HUNG_MS);

  await expect.poll(() => loop.trouble(), { timeout: 10_000 }).toBeUndefined();
});
