import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { folderWith, launchCli, scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();

/** `passed` names the checks that are ok or have only a warning, since this machine's disk may be nearly full. */
async function doctor(env, ...args) {
  const all = { REPRISE_DATA_DIR: path.join(scratch(), 'data'), DOCKER_HOST: servers.dockerUrl, ...env };
  const { code, stdout, stderr } = await launchCli(['doctor', '--json', '--timeout', '40', ...args], {
    env: all,
  }).ended;
  const { role, checks } = JSON.parse(stdout);
  const named = (...statuses) => [
    ...new Set(checks.filter(({ status }) => statuses.includes(status)).map(({ name }) => name)),
  ];
  const advice = Object.fromEntries(checks.map((check) => [check.name, check.advice]));
  return {
    code,
    role,
    passed: named('ok', 'warning'),
    failed: named('failed'),
    advice,
    output: stdout + stderr,
  };
}

const ALL = ['engine', 'cgroups', 'disk', 'mongodb', 'nats', 'gateway', 'clock', 'blocks'];

it('passes before a stack has ever run, and leaves nothing', async () => {
  const parent = scratch();

  expect(await doctor({}, '--data-dir', path.join(parent, 'new'))).toMatchObject({
    code: 0,
    role: 'stack',
    passed: ALL,
  });
  expect(fs.readdirSync(parent)).toEqual([]);
});

it("passes beside a running stack, and prints none of the stack's secrets", async () => {
  const report = await doctor({}, '--data-dir', stack.dataDir);

  expect(report).toMatchObject({ code: 0, role: 'stack', passed: ALL });
  const { secrets } = JSON.parse(fs.readFileSync(path.join(stack.dataDir, 'stack.json'), 'utf8'));
  for (const secret of Object.values(secrets)) expect(report.output).not.toContain(secret);
});

it("checks only the gateway and the clock on a client's machine", async () => {
  const client = { REPRISE_URL: stack.url, DOCKER_HOST: `unix://${scratch()}/none.sock` };

  expect(await doctor({ ...client, REPRISE_TOKEN: stack.admin.token })).toMatchObject({
    code: 0,
    role: 'client',
    passed: ['gateway', 'clock'],
  });
  expect(await doctor({ ...client, REPRISE_TOKEN: 'mistyped' })).toMatchObject({
    code: 1,
    failed: ['gateway'],
    advice: { gateway: expect.stringContaining('reprise login') },
  });
});

it("checks an executor's host, and its credential", async () => {
  const token = (await stack.admin.cliOk(['nodes', 'add', 'checked'])).stdout.trim();
  const env = {
    REPRISE_NATS_URL: `nats://${new URL(stack.clientEnv.REPRISE_NATS_URL).host}`,
    REPRISE_URL: stack.url,
    REPRISE_EXECUTOR_TOKEN: token,
    REPRISE_WORK_DIR: scratch(),
  };
  expect(await doctor(env)).toMatchObject({
    code: 0,
    role: 'executor',
    passed: ['engine', 'cgroups', 'disk', 'nats', 'gateway', 'clock'],
  });

  const refused = await doctor({ ...env, REPRISE_EXECUTOR_TOKEN: `${token}x` });
  expect(refused).toMatchObject({
    code: 1,
    failed: ['nats'],
    advice: { nats: expect.stringContaining('nodes add') },
  });
  expect(refused.output).not.toContain(token.split('/')[1]);
});

it.each([
  ['REPRISE_EXECUTOR_BACKEND must be one of', { REPRISE_EXECUTOR_BACKEND: 'k8s' }],
  [
    'there is no /dev/null/config',
    { REPRISE_EXECUTOR_BACKEND: 'kubernetes', KUBECONFIG: '/dev/null/config' },
  ],
])('names a wrong setting of the backend: %s', async (message, env) => {
  expect(await doctor(env)).toMatchObject({
    code: 1,
    failed: ['engine'],
    output: expect.stringContaining(message),
  });
});

it('ends, with advice for each failure, when servers are silent and a folder is a file', async () => {
  const socket = path.join(scratch(), 'silent.sock');
  const silent = [net.createServer().listen(socket), net.createServer().listen(0, '127.0.0.1')];
  for (const server of silent)
    server.on('connection', (client) => client.on('error', () => undefined).resume());
  onTestFinished(() => silent.forEach((server) => server.close()));
  await once(silent[1], 'listening');
  const address = `127.0.0.1:${silent[1].address().port}`;
  const env = {
    DOCKER_HOST: `unix://${socket}`,
    REPRISE_DATA_DIR: path.join(folderWith({ file: '' }), 'file'),
    REPRISE_MONGODB_URL: `mongodb://user:sesame@${address}/reprise`,
    REPRISE_NATS_URL: `nats://user:sesame@${address}`,
    REPRISE_S3_BUCKET: 'results',
    REPRISE_S3_ENDPOINT: `http://${address}`,
    REPRISE_S3_ACCESS_KEY_ID: 'id',
    REPRISE_S3_SECRET_ACCESS_KEY: 'sesame',
  };
  const { code, failed, advice, output } = await doctor(env, '--timeout', '2');

  expect(code).toBe(1);
  expect(failed).toEqual(expect.arrayContaining(['engine', 'disk', 'mongodb', 'nats', 'blocks']));
  for (const name of failed) expect(advice[name]).toMatch(/\w/);
  expect(output).not.toContain('sesame');
});
