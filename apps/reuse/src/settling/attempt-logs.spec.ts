import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { openBlockStore } from '@reprise/blocks';
import { parseManifest } from '@reprise/manifests';
import { Logger, Settings } from '@reprise/platform';
import { stateAfter, id, queued, running } from '../../../../test/support/given';
import { AttemptLogs } from './attempt-logs';

const log = await Logger.create(new Settings({ REPRISE_LOG_LEVEL: 'silent' }));

function newStoreSettings() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-attempt-logs-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  return new Settings({ REPRISE_BLOCKS_DIR: folder });
}

/** Two attempts with logs in a new block store. Garbage collection has reclaimed the first. */
async function twoAttempts() {
  const settings = newStoreSettings();
  const blocks = await openBlockStore(settings);
  const hash = await blocks.putText(`. ${await blocks.putText('hi')} 0:2:stdout.txt\n`);
  const ended = ['ContainerCancelled', { cause: 'failed', log: { hash, files: 1, bytes: 2 } }];
  const attempt = (name, ...later) =>
    stateAfter(id('container', name), queued(), ...running, ended, ...later);
  return { settings, blocks, attempts: [attempt(1, ['ContainerReclaimed']), attempt(2)] };
}

it('puts a note in place of a log that garbage collection has reclaimed', async () => {
  const { settings, blocks, attempts } = await twoAttempts();
  const { hash } = await new AttemptLogs(settings, log).combine('request', attempts);
  const { files } = parseManifest(await blocks.readText(hash));
  const note = `log for container ${id('container', 1)}/crunch-run.txt`;

  expect([...files.keys()]).toEqual([
    'stdout.txt',
    note,
    `log for container ${id('container', 2)}/stdout.txt`,
  ]);
  expect(await blocks.readText(files.get(note)[0].locator)).toContain('Garbage collection had removed');
});

it.each([
  ['no block store', () => new Settings({})],
  ["a block store that is not the cluster's", newStoreSettings],
])('combines nothing with %s', async (_, settings) => {
  const { attempts } = await twoAttempts();

  expect(await new AttemptLogs(settings(), log).combine('request', attempts)).toBeUndefined();
});
