import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { randomText } from '@reprise/platform';
import { launchCli, scratch } from '../support/processes';
import { newDatabaseUrl, Stack, useStack } from '../support/stack';

/** What a command says as it refuses to start. */
async function refusalOf(args, env) {
  const process = launchCli(args, { env });
  const started = process.printed(/Reprise is ready|"services"/).then(() => process.stop());
  const { code, stderr } = await started.catch(() => process.ended);
  return code === 1 ? stderr : 'It started';
}

const upRefusal = (dataDir, env) => refusalOf(['up', '--data-dir', dataDir, '--port', '0'], env);

describe('beside a running stack with servers of its own', () => {
  const first = useStack({ REPRISE_MONGODB_URL: '' });
  const gatewayRefusal = (env) =>
    refusalOf(['serve', '--json', 'gateway'], { ...first.serviceEnv(), ...env });
  beforeAll(() => first.admin.store({ 'a.txt': 'kept' }));

  it("another data directory is refused in a shell that has the first one's client.env", async () => {
    expect(await upRefusal(scratch(), first.clientEnv)).toContain(
      'unset REPRISE_MONGODB_URL REPRISE_NATS_URL',
    );
    expect(await upRefusal(scratch(), { ...first.clientEnv, REPRISE_MONGODB_URL: '' })).toContain(
      '"unset REPRISE_NATS_URL"',
    );
  });

  it('a new data directory is refused its database, also at the second try', async () => {
    const [dataDir, { DOCKER_HOST, REPRISE_MONGODB_URL, REPRISE_NATS_URL }] = [scratch(), first.clientEnv];
    for (const _ of ['first', 'second'])
      expect(await upRefusal(dataDir, { DOCKER_HOST, REPRISE_MONGODB_URL, REPRISE_NATS_URL })).toMatch(
        /REPRISE_MONGODB_URL names a database that has the log of another stack/,
      );
  });

  it('a service is refused with another block store or database', async () => {
    expect(await gatewayRefusal({ REPRISE_BLOCKS_DIR: scratch() })).toMatch(/REPRISE_BLOCKS_DIR\) lacks/);
    expect(await gatewayRefusal({ REPRISE_MONGODB_URL: newDatabaseUrl() })).toMatch(
      /another database .* are running on the NATS account that REPRISE_NATS_URL names/,
    );
  });

  it('a service starts with a copy of the block store', async () => {
    const copy = scratch();
    fs.cpSync(path.join(first.dataDir, 'blocks'), copy, { recursive: true });

    expect(await gatewayRefusal({ REPRISE_BLOCKS_DIR: copy })).toBe('It started');
  });

  it('a service starts with a new key, and warns of it', async () => {
    const gateway = await first.serve(['gateway'], { REPRISE_SECRET_KEY: randomText(40) });

    expect((await gateway.stop()).stderr).toContain('last used with another REPRISE_SECRET_KEY');
  });
});

describe('a data directory whose log is in a named database', () => {
  const stack = new Stack();
  const file = path.join(stack.dataDir, 'stack.json');
  beforeAll(async () => (await stack.start()).stop());
  afterAll(() => stack.database((db) => db.dropDatabase()));

  async function expectOthersRefused() {
    expect(await upRefusal(stack.dataDir, { ...stack.env, REPRISE_MONGODB_URL: '' })).toMatch(
      /keeps its log in a database that REPRISE_MONGODB_URL named/,
    );
    expect(await upRefusal(stack.dataDir, { ...stack.env, REPRISE_MONGODB_URL: newDatabaseUrl() })).toMatch(
      /REPRISE_MONGODB_URL names another database .* REPRISE_ACCEPT_CHANGED=database/,
    );
  }

  it('is refused without that database, or with another', expectOthersRefused);

  it('is refused so too if it has no record of the database, and opens with its own client.env', async () => {
    const { database: _, ...asFirstReleased } = JSON.parse(fs.readFileSync(file, 'utf8'));
    fs.writeFileSync(file, JSON.stringify(asFirstReleased));
    await stack.database((db) => db.dropCollection('cluster'));
    await expectOthersRefused();

    expect(await upRefusal(stack.dataDir, { ...stack.env, ...stack.clientEnv })).toBe('It started');
  });

  it('moves to another database once the operator accepts it', async () => {
    const moved = Object.assign(new Stack({ REPRISE_ACCEPT_CHANGED: 'database' }), {
      dataDir: stack.dataDir,
    });
    onTestFinished(() => moved.database((db) => db.dropDatabase()));
    await (await moved.start()).stop();

    expect(await upRefusal(stack.dataDir, stack.env)).toMatch(/names another database/);
  });
});
