import http from 'node:http';
import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { freePort, startNats } from '@reprise/local-servers';
import { randomText, sleep } from '@reprise/platform';
import { SILENCE_MS } from '../../libs/bus/src/messaging/packets';
import { Client, job } from '../support/client';
import { scratch } from '../support/processes';
import { newDatabaseUrl, useStack } from '../support/stack';

const stack = useStack();

it('a call waits for a slow service, but not for one that has died', async () => {
  // A registry so slow that a pull outlasts the time for which a caller tolerates silence.
  const registry = http.createServer((request, response) => {
    if (request.url === '/v2/') response.end();
    else void sleep(SILENCE_MS + 2000).then(() => response.writeHead(404).end('slow and absent'));
  });
  await once(registry.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void registry.close().closeAllConnections());
  const pulling = (name) => job('true', { container_image: `127.0.0.1:${registry.address().port}/${name}` });
  const slow = stack.admin.refusal('POST', 'container_requests', pulling('slow'));
  await once(registry, 'request');

  // Among this many calls, some reach the second intake, which is paused and never answers.
  const pausedIntake = await stack.serve(['intake']);
  onTestFinished(() => pausedIntake.stop('SIGKILL'));
  pausedIntake.child.kill('SIGSTOP');
  const answers = await Promise.all(
    Array.from({ length: 30 }, () => stack.admin.refusal('POST', 'container_requests', {})),
  );

  expect(new Set(answers)).toEqual(
    new Set(['200 was not refused', '503 the intake service did not answer in time']),
  );
  expect(await slow).toMatch(/^422 container_image: .* could not be pulled/);
});

it('while reuse is down a request is kept, and satisfy says to ask again', async () => {
  const context = { env: process.env, say: () => undefined, password: randomText(32), choosePort: freePort };
  const nats = await startNats({ ...context, folder: scratch('nats') });
  const env = {
    REPRISE_NATS_URL: nats.url,
    REPRISE_MONGODB_URL: newDatabaseUrl(),
    REPRISE_WORK_DIR: scratch('executor'),
  };
  const others = await stack.serve(['gateway', 'intake', 'projector', 'scheduler', 'executor'], env);
  const serving = [others];
  onTestFinished(() => Promise.all(serving.map((each) => each.stop('SIGKILL'))).then(() => nats.stop()));
  const client = new Client(others.url, stack.admin.token);

  const draft = job('true', { state: 'Uncommitted', priority: null });
  const { status, body } = await client.call('POST', 'container_requests', {
    body: draft,
    query: { satisfy: true },
  });
  const satisfy = `container_requests/${body.uuid}/satisfy`;
  expect([status, body.container_uuid]).toEqual([202, null]);
  expect(await client.refusal('POST', satisfy)).toBe(`503 ${body.uuid} has no container yet; ask again`);

  serving.push(await stack.serve(['reuse'], env));
  await expect.poll(async () => (await client.post(satisfy)).container_uuid).toMatch(/-dz642-/);
});
