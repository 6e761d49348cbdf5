import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Notifier, sleep } from '../concurrency/waiting';
import { Background } from '../lifecycle/background';
import { Health } from './health';

const MINUTE = 60_000;
const outage = new Error('MongoDB is away');
const released = new Notifier();
let background, health;

beforeEach(() => {
  vi.useFakeTimers();
  background = new Background({ warn() {} });
  health = new Health((error) => error === outage);
});

afterEach(async () => {
  const stopped = background.stop();
  released.notify();
  await stopped;
  expect(await health.liveness()).toEqual({ status: 'ok' });
  vi.useRealTimers();
});

/** The causes that `/healthz` and `/readyz` give after some time. */
async function after(ms) {
  await vi.advanceTimersByTimeAsync(ms);
  return { healthz: (await health.liveness()).errors ?? 'ok', readyz: (await health.report()).loops };
}

const WELL = { healthz: 'ok', readyz: 'ok' };
const failing = (cause) => ({ healthz: [cause], readyz: cause });

it.each(['keep', 'every'])('reports a loop of "%s" only while it keeps failing', async (kind) => {
  let broken = true;
  const work = async (signal) => {
    if (broken) throw new Error('a bug');
    if (signal) await sleep(60 * MINUTE, signal);
  };
  if (kind === 'keep') background.keepRunning('Working', work);
  else background.every('Working', 1000, work);

  expect(await after(5000)).toEqual(WELL);
  expect(await after(10_000)).toEqual(failing('Working keeps failing: a bug'));
  broken = false;
  expect(await after(10_000)).toEqual(WELL);
});

it('reports a loop without a break if each attempt takes long to fail', async () => {
  background.keepRunning('Working', async (signal) => {
    await sleep(20_000, signal);
    throw new Error('too slow');
  });
  await after(2 * MINUTE);
  for (let look = 0; look < 30; look++)
    expect(await after(1000)).toEqual(failing('Working keeps failing: too slow'));
});

it('does not add up failures that are far apart', async () => {
  background.keepRunning('Working', async (signal) => {
    await sleep(2 * MINUTE, signal);
    throw new Error('now and then');
  });
  for (let look = 0; look < 600; look++) expect(await after(1000)).toEqual(WELL);
});

it('is healthy but not ready during an outage', async () => {
  background.every('Working', 1000, () => Promise.reject(outage));
  expect(await after(10 * MINUTE)).toEqual({
    healthz: 'ok',
    readyz: 'Working keeps failing: MongoDB is away',
  });
});

it('reports a loop that has ended', async () => {
  background.keepRunning('Working', async () => undefined);
  expect(await after(1)).toEqual(failing('Working has ended'));
});

it.each(['keep', 'every'])('reports a loop of "%s" that hangs', async (kind) => {
  if (kind === 'keep') background.keepRunning('Working', () => released.wait());
  else background.every('Working', 1000, () => released.wait());

  expect(await after(4 * MINUTE)).toEqual(WELL);
  expect(await after(2 * MINUTE)).toEqual(failing('Working has made no progress for 300 seconds'));
});

it('stays healthy if a loop hangs while a dependency is down', async () => {
  health.require('mongodb', () => Promise.reject(outage));
  background.keepRunning('Working', () => released.wait());
  expect(await after(6 * MINUTE)).toEqual({ healthz: 'ok', readyz: expect.stringContaining('no progress') });
});

it('reports neither an idle loop nor a busy loop as hung', async () => {
  background.keepRunning('Idling', (signal) => new Notifier().wait(undefined, signal));
  background.keepRunning('Toiling', async (signal) => {
    while (!signal.aborted) await released.wait(MINUTE);
  });
  expect(await after(60 * MINUTE)).toEqual(WELL);
});

it('leaves out the loops that are not probed', async () => {
  background.keepRunning('Failing', () => Promise.reject(new Error('a bad object')), { probed: false });
  background.keepRunning('Ending', async () => undefined, { probed: false });
  background.keepRunning('Hanging', () => released.wait(), { probed: false });
  expect(await after(10 * MINUTE)).toEqual(WELL);
});
