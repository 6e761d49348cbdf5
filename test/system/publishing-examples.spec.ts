import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect } from '@reprise/client';
import { execute, freePort, NATS_SERVER, ensureProgram } from '@reprise/local-servers';
import { cacheDir } from '@reprise/platform';
import { job } from '../support/client';
import { CHECKOUT, launch, scratch, servers } from '../support/processes';
import { collect, NatsClient } from '../support/publisher';
import { Stack } from '../support/stack';

const EXAMPLES = path.join(CHECKOUT, 'examples/publishers');
/** The user whose events nats.conf grants to `billing`. */
const ROOT = 'local-tpzed-000000000000000';

let server, port, stack;
const urlOf = (user) => `nats://${user}:${user}-password@127.0.0.1:${port}`;

beforeAll(async () => {
  port = await freePort();
  const passwords = ['reprise', 'billing', 'audit'].map((user) => [
    `${user.toUpperCase()}_PASSWORD`,
    `${user}-password`,
  ]);
  const env = {
    LISTEN: `"127.0.0.1:${port}"`,
    STORE_DIR: `"${scratch('nats')}"`,
    ...Object.fromEntries(passwords),
  };
  const program = await ensureProgram(NATS_SERVER, { env: process.env, say: console.error });
  server = launch(program, ['--config', path.join(EXAMPLES, 'nats.conf')], { env });
  await server.printed(/Server is ready/, 'stderr');
  stack = await new Stack({ REPRISE_NATS_URL: urlOf('reprise') }).start();
});

afterAll(async () => {
  await stack?.stop();
  await server.stop();
});

/** A cached virtual environment with the example's requirements. */
async function python() {
  const requirements = path.join(EXAMPLES, 'requirements.txt');
  const folder = path.join(cacheDir(process.env), 'publisher-example');
  const [program, installed] = [path.join(folder, 'bin/python'), path.join(folder, 'requirements.txt')];
  if (fs.existsSync(installed) && fs.readFileSync(installed).equals(fs.readFileSync(requirements)))
    return program;
  await execute('python3', ['-m', 'venv', '--clear', '--without-pip', folder]);
  const packages = await execute(program, ['-c', 'import sysconfig; print(sysconfig.get_path("purelib"))']);
  await execute('python3', [
    '-m',
    'pip',
    'install',
    '--quiet',
    '--target',
    packages.trim(),
    '-r',
    requirements,
  ]);
  fs.copyFileSync(requirements, installed);
  return program;
}

it.each([
  ['TypeScript', () => [process.execPath, path.join(CHECKOUT, 'dist/examples/publishers/submit.js')]],
  ['Python', async () => [await python(), path.join(EXAMPLES, 'submit.py')]],
])('runs the example in %s', async (language, command) => {
  const [program, file] = await command();
  const env = { REPRISE_NATS_PUBLISHER_URL: urlOf('billing'), REPRISE_TOKEN: stack.admin.token };
  const { code, stdout, stderr } = await launch(program, [file, language, servers.image], { env }).ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(/^\d+ reprise\.ContainerStarted$/m);
  const [, output] = /^succeeded (\S+)$/m.exec(stdout);
  expect(await stack.admin.files(output)).toEqual({ 'greeting.txt': `Hello from ${language}\n` });
});

describe("an operator's own NATS", () => {
  it("grants one subscriber one user's events, and another everyone's", async () => {
    const [billing, audit] = [await NatsClient.open(urlOf('billing')), await NatsClient.open(urlOf('audit'))];
    const [billingHears, auditHears] = [
      await billing.listen('reprise.events.>'),
      await audit.listen('reprise.events.>'),
    ];
    const reprise = await connect({ url: urlOf('billing') });
    try {
      const alice = await stack.user();
      const { position } = await audit.ask('reprise.read.all.events', { wait_seconds: 0 });
      const [theirs, ours] = [await alice.submit({}), await stack.admin.submit(job('true'))];
      const story = await collect(reprise.watch({ uuid: ours.uuid, owner: ROOT }));
      expect(story.map(({ type }) => type)).toContain('reprise.ContainerCompleted');
      await expect(reprise.wait({ uuid: theirs.uuid, owner: ROOT })).rejects.toMatchObject({
        code: 'not-found',
      });
      for (const owner of [alice.uuid, 'all'])
        await expect(reprise.wait({ uuid: theirs.uuid, owner })).rejects.toMatchObject({ code: 'forbidden' });
      expect((await reprise.events({ owner: ROOT, after: position }).next()).value).toEqual(story[0]);

      const owners = (heard) => new Set(heard.map(({ subject }) => subject.split('.')[2]));
      await expect.poll(() => owners(auditHears)).toEqual(new Set([alice.uuid, ROOT, 'system']));
      await expect.poll(() => owners(billingHears)).toEqual(new Set([ROOT]));
    } finally {
      await Promise.all([billing.nats.close(), audit.nats.close(), reprise.close()]);
    }
  });
});

it("loads neither NATS's client nor Nest until a program connects, and never Nest", async () => {
  const script = `
    import { createRequire } from 'node:module';
    import { connect } from 'reprise';
    const loaded = () => ['@nats-io', '@nestjs'].filter((name) =>
      Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes('node_modules/' + name + '/')));
    const before = loaded();
    await (await connect({ url: process.env.URL })).close();
    console.log(JSON.stringify([before, loaded()]));`;
  const options = { cwd: CHECKOUT, env: { ...process.env, URL: urlOf('audit') } };
  expect(JSON.parse(await execute(process.execPath, ['--input-type=module', '-e', script], options))).toEqual(
    [[], ['@nats-io']],
  );
});
