import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import tar from 'tar-stream';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { Settings } from '@reprise/platform';
import { outputLimits } from '../../outputs/limits';
import { JobFault } from '../../runtime/job-fault';
import { unpack } from './unpack';

let folder, destination;

beforeEach(() => {
  folder = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-unpack-'));
  destination = path.join(folder, 'out');
  fs.writeFileSync(path.join(folder, 'neighbour'), 'untouched');
});
afterEach(() => fs.rmSync(folder, { recursive: true }));

const file = (name, mode = 0o644) => ({ name, mode, content: 'text' });
const link = (name, linkname, type = 'symlink') => ({ name, type, linkname });

function unpacking(entries, env = {}) {
  const archive = tar.pack();
  for (const { content = '', ...header } of [{ name: 'top/', type: 'directory' }, ...entries])
    archive.entry(header, content);
  archive.finalize();
  return unpack(archive, { top: 'top', destination }, outputLimits(new Settings(env)), {
    bytes: 0,
    entries: 0,
  });
}

it('makes files, folders and links, and lists the links and what it leaves out', async () => {
  const unpacked = await unpacking([
    { name: 'top/a/', type: 'directory', mode: 0 },
    file('top/a/run', 0o4001),
    link('top/hard', 'top/a/run', 'link'),
    link('top/soft', '/in/data'),
    { name: 'top/pipe', type: 'fifo' },
  ]);

  expect(unpacked).toEqual({ links: [{ entry: 'soft', destination: '/in/data' }], special: ['pipe'] });
  expect(fs.readFileSync(path.join(destination, 'hard'), 'utf8')).toBe('text');
  expect(fs.statSync(path.join(destination, 'a/run')).mode & 0o7777).toBe(0o700);
});

it.each([
  ['a path that climbs', [file('top/../neighbour')]],
  ['another top', [file('topple/a')]],
  ['a path through a link', [link('top/up', '..'), file('top/up/neighbour')]],
  ['a file in the place of a link', [link('top/a', '../neighbour'), file('top/a')]],
  ['a folder in the place of a link', [link('top/a', '..'), { name: 'top/a', type: 'directory' }]],
  ['a hard link to the outside', [link('top/a', 'top/../neighbour', 'link')]],
  ['a hard link through a link', [link('top/up', '..'), link('top/a', 'top/up/neighbour', 'link')]],
])('refuses %s', async (_, entries) => {
  await expect(unpacking(entries)).rejects.toThrow(/outside its output|EEXIST/);

  expect(fs.readdirSync(folder).sort()).toEqual(['neighbour', 'out']);
  expect(fs.readFileSync(path.join(folder, 'neighbour'), 'utf8')).toBe('untouched');
});

it.each([{ REPRISE_MAX_OUTPUT_BYTES: '7' }, { REPRISE_MAX_OUTPUT_FILES: '1' }])(
  'stops at %j',
  async (env) => {
    await expect(unpacking([file('top/a'), file('top/b')], env)).rejects.toThrow(JobFault);

    expect(fs.readdirSync(destination)).toEqual(['a']);
  },
);
