import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { hashOnly, pack } from '@reprise/client';
import { scan } from './scan';

let root;
beforeEach(() => void (root = fs.mkdtempSync(path.join(os.tmpdir(), 'scan-'))));
afterEach(() => fs.rmSync(root, { recursive: true }));

const sh = (script) => execFileSync('sh', ['-ec', script], { cwd: root });
const at = (name) => `${root}/${name}`;
const namesIn = ({ files }) => [...files.keys()].sort();

it('skips what has no bytes to store, and names each', () => {
  sh(`echo a >a; ln a hard; ln -s a soft; mkfifo fifo; ln -s /dev/null device
      ln -s user@host.123 .#lock; ln -s loop loop; ln -s a/b through-file
      mkdir .reprise-0123456789.part; echo half >.reprise-0123456789.part/x`);
  const scanned = scan([root]);

  expect(namesIn(scanned)).toEqual(['a', 'hard', 'soft']);
  expect(scanned.warnings.map((warning) => warning.replace(`skipped ${root}/`, '')).sort()).toEqual([
    '.#lock: it is a link that leads nowhere',
    ".reprise-0123456789.part: it is a download's temporary folder",
    'device: it is a device',
    'fifo: it is a FIFO',
    'loop: it is a link that leads nowhere',
    'through-file: it is a link that leads nowhere',
  ]);
});

it.each([
  ['a name that is not UTF-8', `touch in/"$(printf 'caf\\351')"`, /in\/caf. has a name that is not UTF-8/],
  ['a link to its own folder', 'ln -s . in/self', /in\/self is a link to a folder that holds it/],
  ['a link to a folder above the input', 'ln -s .. in/up', /in\/up is a link to a folder that holds it/],
  [
    'two folders that link to each other',
    'mkdir b; ln -s ../b in/b; ln -s ../in b/in',
    /in\/b\/in is a link/,
  ],
])('refuses %s', (_, script, message) => {
  sh(`mkdir in; ${script}`);

  expect(() => scan([at('in')])).toThrow(message);
});

it('resolves .. after a link as the system does', () => {
  sh('mkdir -p far/near far/data data; ln -s far/near link; touch far/data/right data/wrong');

  expect(namesIn(scan([at('link/../data')]))).toEqual(['right']);
});

describe('the output folder', () => {
  it.each(['in/results', 'in/./results/', 'alias/results', 'shortcut'])(
    'is left out when it is called %s',
    (output) => {
      sh(`mkdir -p in/results; touch in/a in/results/r; ln -s in alias; ln -s in/results shortcut
        ln -s results in/again; ln -s results/r in/latest`);

      expect(scan([at('in')], { output: at(output) })).toMatchObject({
        files: new Map([['a', expect.anything()]]),
        folders: [''],
      });
    },
  );

  it('is left out when the input has only a link to it', () => {
    sh('mkdir in elsewhere; touch in/a elsewhere/r; ln -s ../elsewhere in/results');

    expect(namesIn(scan([at('in')], { output: at('elsewhere') }))).toEqual(['a']);
  });

  it('takes nothing from an input that is in it, or that links to a file in it', () => {
    sh('mkdir in other; touch in/a other/b; ln -s ../other/b in/b');

    for (const output of [root, at('in'), at('other')])
      expect(namesIn(scan([at('in')], { output }))).toEqual(['a', 'b']);
    expect(scan([at('in')], { output: at('in') }).warnings).toEqual([
      expect.stringContaining('both an input and the output'),
    ]);
  });
});

describe('a file that changes after the scan is an error', () => {
  it.each([
    ['replaced by a longer one', 'echo longer >new; mv new f'],
    ['replaced by one of the same size and time', 'echo new >new; touch -r f new; mv new f'],
    ['shortened', 'echo >f'],
    ['rewritten in place', 'echo new >f; touch -t 200101010000 f'],
    ['replaced by a FIFO', 'rm f; mkfifo f'],
    ['removed', 'rm f'],
    ['no longer empty', 'echo x >empty'],
  ])('%s', async (_, change) => {
    sh('echo old >f; touch empty');
    const { files } = scan([root]);
    sh(change);

    await expect(pack(files, hashOnly)).rejects.toThrow(
      /\/(f|empty) (changed|was removed) while it was being read/,
    );
  });

  it('in the middle of being read', async () => {
    fs.writeFileSync(at('f'), Buffer.alloc(3 * 2 ** 20));
    const { files } = scan([root]);

    await expect(pack(files, hashOnly, undefined, () => sh('echo x >>f'))).rejects.toThrow('changed while');
  });
});

it.runIf(process.platform === 'linux').each(['/proc/version', '/sys/devices/system/cpu/online'])(
  'refuses %s, whose size is wrong',
  async (file) => {
    await expect(pack(scan([file]).files, hashOnly)).rejects.toThrow(
      /does not hold the \d+ bytes that its size says/,
    );
  },
);
