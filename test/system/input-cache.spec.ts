import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { randomText, Settings } from '@reprise/platform';
import { Engine } from '../../apps/executor/src/docker/engine/engine';
import { openStagingArea } from '../../apps/executor/src/docker/host/staging';
import { InputCache } from '../../apps/executor/src/staging/input-cache';
import { docker } from '../support/docker';
import { scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();
let engine, hash, tree;

beforeAll(async () => {
  engine = await Engine.connect(new Settings({ DOCKER_HOST: servers.dockerUrl }));
  hash = (await stack.admin.store({ 'deep/file': 'xx', 'one/file': 'input' })).portable_data_hash;
  tree = await stack.admin.api.tree(hash);
  tree.addFolder(`deep${'/d'.repeat(700)}`);
});

const newHost = () => ({ root: scratch('executor'), uuid: randomText(15) });

/** A cache that is over its limit whenever it holds anything. */
async function openCache(host) {
  const cache = new InputCache(
    await openStagingArea(engine, host),
    new Settings({ REPRISE_CACHE_BYTES: '1' }),
  );
  await cache.onModuleInit();
  return {
    cache,
    acquire: (inner) => cache.acquire(hash, inner, tree.subtree(inner), stack.admin.api.blocks),
  };
}

it('keeps an input that is filled again, and in use, while two trims overlap', async () => {
  const { cache, acquire } = await openCache(newHost());
  for (const entry of [await acquire('deep'), await acquire('one')]) entry.release();

  // Removing the deep folders keeps the first trim busy while the second evicts the other entry.
  const [, , { folder }] = await Promise.all([cache.trim(), cache.trim(), acquire('one')]);

  expect(fs.readFileSync(path.join(folder, 'file'), 'utf8')).toBe('input');
});

it('keeps an input for as long as a container of an earlier executor process has it mounted', async () => {
  const host = newHost();
  const { folder } = await (await openCache(host)).acquire('one');
  const container = await docker.createContainer({
    Image: servers.image,
    Cmd: ['sleep', '99'],
    Labels: { 'reprise.executor': host.uuid },
    NetworkDisabled: true,
    HostConfig: { Binds: [`${folder}/file:/file:ro`] },
  });
  onTestFinished(() => container.remove({ force: true }));
  await container.start();

  const { cache } = await openCache(host);
  await cache.trim();
  expect(fs.existsSync(folder)).toBe(true);

  await container.kill();
  await container.wait();
  await cache.trim();
  expect(fs.existsSync(folder)).toBe(false);
});
