import { expect, it, onTestFinished } from 'vitest';
import { freePort, startNats } from '@reprise/local-servers';
import { randomText, sleep } from '@reprise/platform';
import { gated } from '../support/client';
import { release } from '../support/docker';
import { scratch } from '../support/processes';
import { useStack } from '../support/stack';

const LEASE_SECONDS = 6;
const stack = useStack({ REPRISE_LEASE_SECONDS: String(LEASE_SECONDS) });

it('a scheduler that hears no executor leaves alone the leases that another scheduler renews', async () => {
  const request = await stack.admin.submit(gated());
  const container = await stack.admin.until(request, 'Running');

  // A separate NATS server looks, to its clients, like a server that a partition has cut off from its cluster.
  const context = { env: process.env, say: () => undefined, password: randomText(32), choosePort: freePort };
  const nats = await startNats({ ...context, folder: scratch('nats') });
  onTestFinished(() => nats.stop());
  const cutOff = await stack.serve(['scheduler'], { REPRISE_NATS_URL: nats.url });
  await sleep(2 * LEASE_SECONDS * 1000);

  expect((await stack.events()).filter(({ type }) => type === 'ExecutorLost')).toEqual([]);
  await cutOff.stop();
  await release(container);
  expect((await stack.admin.finished(request)).request.attempted_container_uuids).toEqual([container.uuid]);
});
