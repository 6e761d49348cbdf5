import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { job } from '../support/client';
import { CHECKOUT } from '../support/processes';
import { Services } from './support/services';

const TRUSTED = ['projector', 'scheduler', 'reuse', 'intake', 'gateway', 'orchestrator'];
const services = new Services();
const copies = {};
let client, request;

const each = async (ask) =>
  Object.fromEntries(
    await Promise.all(Object.entries(copies).map(async ([name, copy]) => [name, await ask(copy)])),
  );

beforeAll(async () => {
  await services.open();
  await Promise.all(TRUSTED.map(async (name) => (copies[name] = await services.serve([name]))));
  copies.executor = await services.serve(['executor'], { REPRISE_URL: copies.gateway.url });
  ({ client } = copies.gateway);

  const attributes = job('true', {
    name: 'private name',
    secret_mounts: { '/key': { kind: 'text', content: 'private key' } },
  });
  request = await client.ok('POST', 'container_requests', {
    body: attributes,
    headers: { 'x-request-id': 'call-1' },
  });
  await client.finished(request);
});
afterAll(() => services.stop());

it('has every service alive, and ready by its own checks', async () => {
  const core = { services: 'ok', nats: 'ok', mongodb: 'ok' };

  for (const copy of Object.values(copies))
    for (const route of ['/healthz', '/readyz'])
      await expect.poll(() => copy.probe(route)).toMatchObject({ status: 200 });
  expect(await each(async (copy) => (await copy.probe('/readyz')).body)).toMatchObject({
    ...Object.fromEntries(TRUSTED.map((name) => [name, core])),
    gateway: { ...core, blocks: 'ok' },
    executor: { services: 'ok', nats: 'ok', docker: 'ok', gateway: 'ok', lease: 'ok' },
  });
});

it('follows one call through the services by its id', async () => {
  const story = (copy) =>
    copy
      .lines()
      .filter(({ correlation }) => correlation === 'call-1')
      .map(({ service, type, subject, route, msg }) => `${service}: ${type ?? subject ?? route ?? msg}`);

  await expect
    .poll(() => each(story))
    .toMatchObject({
      gateway: ['gateway: /arvados/v1/container_requests'],
      intake: [
        'intake: RequestCreated',
        'intake: RequestCommitted',
        expect.stringMatching(/^intake: intake\./),
      ],
      reuse: expect.arrayContaining(['reuse: ContainerQueued', 'reuse: RequestFinalised']),
      scheduler: [
        'scheduler: ContainerLocked',
        'scheduler: ContainerStarted',
        'scheduler: ContainerCompleted',
      ],
      executor: ['executor: A container has started', 'executor: A container has ended'],
    });
});

it('logs only JSON, with no token, signature or text of a user', async () => {
  const locator = (await client.post('/v1/blocks', Buffer.from('private bytes'))).trim();
  await client.get(`/${locator}`);
  await client.call('GET', '/private/path?private=query');
  await expect.poll(() => copies.gateway.lines().at(-1).status).toBe(404);

  for (const copy of Object.values(copies)) {
    for (const line of copy.lines())
      expect(Object.keys(line)).toEqual(expect.arrayContaining(['level', 'time', 'msg']));
    for (const secret of ['private', client.token, locator.split('+A')[1]])
      expect(copy.process.output.stderr).not.toContain(secret);
  }
});

it('counts calls, messages, events and the queue', async () => {
  const { gateway, reuse, scheduler, projector } = copies;
  await client.submit(job('true', { scheduling_parameters: { partitions: ['nowhere'] } }));

  const posts = '{method="POST",route="/arvados/v1/container_requests",status="200"}';
  expect(await gateway.metric(`reprise_http_seconds_count${posts}`)).toBe(2);
  expect(await reuse.metric('reprise_message_seconds_count{subject="reuse.settle",outcome="ok"}')).toBe(2);
  expect(await scheduler.metric('reprise_events_total{type="ContainerCompleted"}')).toBe(1);
  expect(await scheduler.metric('reprise_append_seconds_sum{outcome="written"}')).toBeGreaterThan(0);
  await expect.poll(() => projector.metric('reprise_containers{state="Queued"}')).toBe(1);
  expect(await projector.metric('reprise_oldest_queued_seconds')).toBeGreaterThan(0);
  expect(await projector.metric('reprise_executors')).toBe(1);
  await expect.poll(() => projector.metric('reprise_projection_lag_events')).toBe(0);
});

it('has the metrics that the manual names', async () => {
  const manual = fs.readFileSync(path.join(CHECKOUT, 'docs/monitoring.md'), 'utf8');
  const texts = Object.values(await each(async (copy) => (await copy.probe('/metrics')).body));

  for (const text of texts) expect(text).toMatch(/^process_resident_memory_bytes \d+/m);
  const served = texts.join('\n').match(/(?<=^# TYPE )reprise_\w+/gm);
  expect(served).toEqual(expect.arrayContaining(manual.match(/(?<=^\| `)reprise_\w+/gm)));
});

it('is not ready, though alive, without its block store or NATS', async () => {
  fs.rmSync(services.env.REPRISE_BLOCKS_DIR, { recursive: true });
  expect(await copies.gateway.probe('/readyz')).toMatchObject({
    status: 503,
    body: { blocks: expect.stringContaining('ENOENT') },
  });
  expect((await copies.scheduler.probe('/readyz')).status).toBe(200);

  await services.nats.stop();

  for (const { ready, alive } of Object.values(
    await each(async (copy) => ({ ready: await copy.probe('/readyz'), alive: await copy.probe('/healthz') })),
  )) {
    expect(ready).toMatchObject({ status: 503, body: { nats: 'NATS does not answer' } });
    expect(alive.status).toBe(200);
  }
});

it('has an executor that says so when it cannot reach its gateway', async () => {
  await copies.gateway.process.stop();

  expect((await copies.executor.probe('/readyz')).body.gateway).toContain(copies.gateway.url);
});

it('still stops when it is asked to', async () => {
  const ends = await each(async (copy) => (await copy.process.stop()).code);
  expect(new Set(Object.values(ends))).toEqual(new Set([0]));
});
