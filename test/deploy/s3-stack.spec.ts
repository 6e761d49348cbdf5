import { execFileSync } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { job } from '../support/client';
import { CHECKOUT, folderWith, launch, scratch } from '../support/processes';
import { useStack } from '../support/stack';
import { useS3 } from './support/s3';

const inBucket = await useS3();
const [place, repository] = [inBucket(), folderWith({ 'note.txt': 'from git' })];
const stack = useStack({ ...place.env, REPRISE_GIT_URLS: repository, REPRISE_LOG_LEVEL: 'info' });
const restored = useStack(inBucket().env);

const upload = async (text) => (await stack.admin.post('/v1/blocks', Buffer.from(text))).trim();
const save = (locator) =>
  stack.admin.post('collections', { manifest_text: `. ${locator} 0:${parseInt(locator.slice(33))}:file\n` });

it('runs a job on files and a git tree that are in the bucket, and in no folder', async () => {
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=T', '-c', 'user.email=t@example.org', ...args], {
      cwd: repository,
    });
  git('init', '-q');
  git('add', '.');
  git('commit', '-q', '-m', 'First');
  const large = randomBytes(5 * 2 ** 20).toString('hex');
  const { portable_data_hash } = await stack.admin.store({ large, small: 'small' });
  const mounts = {
    '/in': { kind: 'collection', portable_data_hash },
    '/src': { kind: 'git_tree', git_url: repository, commit: 'HEAD' },
  };

  const output = await stack.admin.outputOf(job('cp /in/* /src/* /out', { mounts }));

  expect({ ...output, large: output.large === large }).toEqual({
    large: true,
    small: 'small',
    'note.txt': 'from git',
  });
  expect(await place.keys('blocks/')).toContain(`blocks/${portable_data_hash}`);
  expect(fs.readdirSync(stack.dataDir)).not.toContain('blocks');
});

it('collects garbage, and spares collections and an upload under way', async () => {
  const kept = await save(await upload('kept'));
  const [garbage, resumed] = [await upload('garbage'), await upload('resumed')];
  await place.age();
  await upload('resumed');
  const fresh = await upload('fresh');

  const report = await stack.admin.cliJson('gc', '--grace', '1h');

  expect(report).toMatchObject({ recent: { blocks: 2 } });
  expect(await stack.admin.refusal('GET', `/${garbage}`)).toMatch(/^404/);
  expect(await stack.admin.files(kept.uuid)).toEqual({ file: 'kept' });
  expect(await stack.admin.files((await save(fresh)).uuid)).toEqual({ file: 'fresh' });
  expect(await stack.admin.files((await save(resumed)).uuid)).toEqual({ file: 'resumed' });
  expect(await stack.admin.cli(['verify'])).toMatchObject({ code: 0 });
});

it('exports from one bucket, and imports into another where the result is reused', async () => {
  const attributes = job('echo once > /out/note');
  const first = await stack.admin.run(attributes);
  const archive = path.join(scratch(), 'history.tar');

  await stack.admin.cliOk(['export', archive]);
  await restored.admin.cliOk(['import', archive]);

  const again = await restored.admin.run(attributes);
  expect(again.container.uuid).toBe(first.container.uuid);
  expect(await restored.admin.files(again.request.output_uuid)).toEqual({ note: 'once\n' });
});

it('finds a damaged block when it verifies', async () => {
  const locator = await upload(randomUUID());
  await save(locator);
  const address = locator.split('+', 2).join('+');
  await place.overwrite(address, randomUUID());

  const { code, stdout } = await stack.admin.cli(['verify']);

  expect(code).toBe(1);
  expect(stdout).toContain(address);
  expect(stdout).toContain('damaged');
});

it('lets the SDK put nothing but JSON in the log', () => {
  const lines = stack.process.output.stderr.trim().split('\n');
  expect(lines.filter((line) => !/^(\{.*\}|reprise: .*)$/.test(line))).toEqual([]);
});

it('does not load the SDK for a folder', async () => {
  const script = `require('./dist/libs/blocks/src').openBlockStore(new (require('./dist/libs/platform/src').Settings)(process.env))
    .then(() => console.log(Object.keys(require.cache).some((file) => file.includes('@aws-sdk'))))`;
  const loads = async (env) =>
    (await launch(process.execPath, ['-e', script], { cwd: CHECKOUT, env }).ended).stdout;

  expect([await loads({ REPRISE_BLOCKS_DIR: scratch() }), await loads(place.env)]).toEqual([
    'false\n',
    'true\n',
  ]);
});
