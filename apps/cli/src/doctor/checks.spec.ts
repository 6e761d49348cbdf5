import { describe, expect, it } from 'vitest';
import { checkCgroups } from './cgroups';
import { checkClock } from './clock';
import { judgeCluster } from './cluster';
import { judgeSpace } from './disk';
import { judgeEngine } from './engine';
import { secretHider } from './secrets';
import { judgeMongo, judgeNats } from './servers';
import { findSetup } from './setup';

const engine = {
  product: 'Docker 28.0.0',
  url: 'unix:///run/docker.sock',
  ApiVersion: '1.48',
  OSType: 'linux',
  NCPU: 2,
  MemTotal: 2 ** 30,
  KernelVersion: '6.1',
  MemoryLimit: true,
  SwapLimit: true,
  CpuCfsQuota: true,
  PidsLimit: true,
};
const host = { version: 2, controllers: ['cpu', 'memory'], isWhole: true, kernel: '6.1' };
const mongo = { version: '8.0.1', setName: 'rs0', isWritablePrimary: true };
const nats = { version: '2.10.0', jetstream: true, max_payload: 2 ** 20 };
const folder = { name: 'The folder', path: '/data', movedBy: '--data-dir' };
const cluster = (refusal) => judgeCluster({ server: 'https://api', namespace: 'jobs', refusal });
const clock = (time, rest) => checkClock([{ source: 'MongoDB', time, askedAt: 0, answeredAt: 10, ...rest }]);

it.each([
  ['ok', '2 CPUs and 1.0 GiB', judgeEngine(engine)],
  ['failed', 'Upgrade it', judgeEngine({ ...engine, ApiVersion: '1.40' })],
  ['failed', 'Linux containers', judgeEngine({ ...engine, OSType: 'windows' })],
  ['warning', 'the same path', judgeEngine({ ...engine, url: 'tcp://host:2376' })],
  ['ok', 'accepts pods in the namespace jobs', cluster()],
  ['failed', 'Renew the credentials', cluster({ status: 401, message: 'Unauthorized' })],
  [
    'failed',
    'kubectl create namespace jobs',
    cluster({ status: 404, message: 'namespaces "jobs" not found' }),
  ],
  ['failed', 'the permissions', cluster({ status: 403, message: 'pods is forbidden' })],
  ['warning', 'Jobs wait', cluster({ status: 403, message: 'pods "a" is forbidden: exceeded quota: jobs' })],
  ['ok', 'read from the cgroups', checkCgroups(engine, host)],
  ['ok', "the engine's statistics", checkCgroups(engine, undefined)],
  ['ok', "the engine's statistics", checkCgroups(engine, { ...host, isWhole: false })],
  ['failed', 'cgroup_enable=memory', checkCgroups({ ...engine, MemoryLimit: false }, host)],
  [
    'failed',
    'Delegate=',
    checkCgroups({ ...engine, CpuCfsQuota: false, SecurityOptions: ['name=rootless'] }, host),
  ],
  ['warning', 'swapaccount', checkCgroups({ ...engine, SwapLimit: false }, host)],
  ['failed', 'no memory controller', checkCgroups(undefined, { ...host, controllers: ['cpu'] })],
  ['warning', '--data-dir', judgeSpace(folder, { bytes: 2 ** 30, inodes: Infinity })],
  ['failed', '1.0 MiB free', judgeSpace(folder, { bytes: 2 ** 20, inodes: Infinity })],
  ['failed', 'only 3 more files', judgeSpace(folder, { bytes: 2 ** 40, inodes: 3 })],
  ['failed', '6.0 or later', judgeMongo({ ...mongo, version: '5.0.9' })],
  ['failed', '--replSet', judgeMongo({ ...mongo, setName: undefined })],
  ['failed', 'not the primary', judgeMongo({ ...mongo, isWritablePrimary: false })],
  ['failed', '--jetstream', judgeNats({ ...nats, jetstream: undefined }, 'host')],
  ['failed', 'max_payload', judgeNats({ ...nats, max_payload: 1024 }, 'host')],
  ['warning', '2.10 or later', judgeNats({ ...nats, version: '2.9.10' }, 'host')],
  ['ok', 'within 2 s of MongoDB', clock(8000, { answeredAt: 9000 })],
  ['ok', 'within 2 s of MongoDB', clock(-2900, { resolution: 1000 })],
  ['warning', '5.0 s ahead of MongoDB', clock(-5000)],
  ['failed', '2.0 min behind MongoDB', clock(120_000)],
  ['skipped', 'No server', clock(NaN)],
])('a check is %s, and says "%s" (%#)', (status, text, finding) => {
  expect(finding.status).toBe(status);
  expect(`${finding.detail} ${finding.advice}`).toContain(text);
});

it.each([
  ['stack', {}],
  ['stack', { REPRISE_MONGODB_URL: 'mongodb://db' }],
  ['client', { REPRISE_URL: 'http://gateway', REPRISE_TOKEN: 'token' }],
  ['client', { REPRISE_URL: 'gateway' }],
  ['executor', { REPRISE_URL: 'http://gateway', REPRISE_EXECUTOR_TOKEN: 'token' }],
  ['executor', { REPRISE_URL: 'http://gateway', REPRISE_WORK_DIR: '/work' }],
  ['services', { REPRISE_SECRET_KEY: 'key', REPRISE_MONGODB_URL: 'mongodb://db', REPRISE_NATS_URL: 'nats' }],
])('the role is %s with %j', async (role, env) => {
  expect((await findSetup({}, { REPRISE_DATA_DIR: '/dev/null/data', ...env })).role).toBe(role);
});

describe('a message loses', () => {
  it.each([
    ['a token', { REPRISE_TOKEN: 'v2/uuid/sesame' }, 'v2/uuid/sesame or sesame', '*** or ***'],
    [
      'a password, also decoded',
      { REPRISE_NATS_URL: 'nats://u:se%2Fsame@h' },
      'se%2Fsame se/same',
      '*** ***',
    ],
    ['a password with odd characters', { REPRISE_URL: 'u:s/e @me@h' }, 'is "u:s/e @me@h"', 'is "u:***@h"'],
    [
      'an option',
      { REPRISE_MONGODB_URL: 'mongodb://h/?tlsCertificateKeyFilePassword=sesame' },
      'sesame',
      '***',
    ],
    ['the credentials of any URL', {}, 'at https://u:p@h:1/a', 'at https://***@h:1/a'],
    ['nothing else', { REPRISE_URL: 'http://host:7377' }, 'http://host:7377', 'http://host:7377'],
  ])('%s', (_, env, message, shown) => {
    expect(secretHider(env)(message)).toBe(shown);
  });
});
