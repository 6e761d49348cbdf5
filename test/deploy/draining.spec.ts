import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { checkPortOpen } from '@reprise/local-servers';
import { Notifier, sleep } from '@reprise/platform';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { Services } from './support/services';

const CORE = ['projector', 'scheduler', 'reuse', 'intake', 'orchestrator'];
const MAX_CALLS = 5000;

const services = new Services();
let steady;
beforeAll(async () => {
  await services.open();
  steady = await services.serve([...CORE, 'gateway', 'executor']);
});
afterAll(() => services.stop());

const send = ({ url, client }, method, path, headers) =>
  http.request(url + path, { method, headers: { authorization: `Bearer ${client.token}`, ...headers } });
const responseTo = async (request) => (await once(request, 'response'))[0];
const refusesConnections = ({ url }) =>
  expect.poll(() => checkPortOpen(Number(new URL(url).port)).catch(({ code }) => code)).toBe('ECONNREFUSED');

async function halfAnUpload(gateway) {
  const upload = send(gateway, 'POST', '/v1/blocks', { 'content-length': 4 });
  upload.write('ab');
  await expect.poll(() => gateway.metric('reprise_http_calls')).toBe(1);
  return upload;
}

it('fails no call while a copy of every service stops under load', async () => {
  const [gateway, core] = await Promise.all([
    services.serve(['gateway'], { REPRISE_DRAIN_NOTICE_SECONDS: '4' }),
    services.serve(CORE),
  ]);
  const tag = randomUUID();
  const [acknowledged, failures] = [[], []];
  let [pool, loading] = [[steady, gateway], true];
  const load = Array.from({ length: 8 }, async (_, worker) => {
    while (loading && acknowledged.length + failures.length < MAX_CALLS) {
      await pool[worker % pool.length].client.submit(job('true', { priority: 0, name: tag })).then(
        ({ uuid }) => acknowledged.push(uuid),
        (error) => failures.push(error.message),
      );
    }
  });
  const more = (count = acknowledged.length + 20) =>
    expect.poll(() => acknowledged.length + failures.length).toBeGreaterThan(count);

  await more();
  expect(await core.process.stop()).toMatchObject({ code: 0 });
  await more();
  const stopping = gateway.process.stop();
  // As a load balancer would.
  await expect
    .poll(() => gateway.probe('/readyz'))
    .toMatchObject({ status: 503, body: { services: 'draining' } });
  pool = [steady];
  expect((await gateway.client.call('GET', 'users/current')).headers.get('connection')).toBe('close');
  expect(await stopping).toMatchObject({ code: 0 });
  await more();
  loading = false;
  await Promise.all(load);

  expect(failures).toEqual([]);
  const stored = await steady.client.api.all('container_requests', [['name', '=', tag]]);
  expect(stored.map(({ uuid }) => uuid).sort()).toEqual(acknowledged.sort());
  for (const copy of [gateway, core]) {
    expect(copy.lines().some(({ correlation }) => correlation)).toBe(true);
    expect(copy.lines().filter(({ level }) => ['warn', 'error'].includes(level))).toEqual([]);
  }
});

it('finishes an upload, ends streams between messages, and does not pass off a log as complete', async () => {
  const gateway = await services.serve(['gateway']);
  const request = await steady.client.submit(gated());
  const container = await steady.client.until(request, 'Running');
  const upload = await halfAnUpload(gateway);
  const paths = [
    '/v1/events?follow=true',
    `/v1/requests/${request.uuid}/watch`,
    `/v1/containers/${container.uuid}/log/stdout.txt?follow=true`,
  ];
  const streams = await Promise.all(paths.map((path) => responseTo(send(gateway, 'GET', path).end())));
  const reading = Promise.allSettled(streams.map((stream) => text(stream)));

  const stopping = gateway.process.stop();

  expect(await reading).toMatchObject([
    { value: expect.stringMatching(/\n\n$/) },
    { value: expect.stringMatching(/^\{.*\}\n+$/s) },
    { reason: { code: 'ECONNRESET' } },
  ]);
  await refusesConnections(gateway);
  expect(await gateway.probe('/readyz')).toMatchObject({ status: 503, body: { services: 'draining' } });
  await sleep(1500);
  const locator = await text(await responseTo(upload.end('cd')));
  expect(await steady.client.get(`/${locator.trim()}`)).toBe('abcd');
  expect(await stopping).toMatchObject({ code: 0 });
  expect(gateway.lines().filter(({ level }) => ['warn', 'error'].includes(level))).toEqual([]);
  await release(container);
  await steady.client.finished(request);
});

it('gives up on a call after REPRISE_DRAIN_SECONDS, and says so', async () => {
  const gateway = await services.serve(['gateway'], { REPRISE_DRAIN_SECONDS: '0.2' });
  const failure = once(await halfAnUpload(gateway), 'error');

  expect(await gateway.process.stop()).toMatchObject({ code: 0 });

  expect(await failure).toMatchObject([{ code: 'ECONNRESET' }]);
  expect(gateway.lines()).toContainEqual(expect.objectContaining({ level: 'warn', calls: 1 }));
});

it('answers a slow message that it had taken before the signal', async () => {
  const [asked, allowed] = [new Notifier(), new Notifier()];
  const git = http.createServer((_, response) => {
    void allowed.wait().then(() => response.writeHead(403).end());
    asked.notify();
  });
  await once(git.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${git.address().port}/slow.git`;
  const intake = await services.serve(['intake'], { REPRISE_GIT_URLS: url });
  const attributes = job('true', { mounts: { '/src': { kind: 'git_tree', git_url: url, commit: 'main' } } });
  // The other intake refuses this URL at once.
  let answer;
  do answer = steady.client.refusal('POST', 'container_requests', attributes);
  while (/is not allowed/.test(await Promise.race([asked.wait(), answer])));

  const stopping = intake.process.stop();
  await intake.process.printed(/Draining/, 'stderr');
  await sleep(1000);
  allowed.notify();

  expect(await answer).toMatch(/^422 .*403/);
  expect(await stopping).toMatchObject({ code: 0 });
  git.close();
});
