import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { scan } from './scan';

let root;
beforeEach(() => void (root = fs.mkdtempSync(path.join(os.tmpdir(), 'ignore-'))));
afterEach(() => fs.rmSync(root, { recursive: true }));

function write(files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content);
  }
}

const touch = (...names) => write(Object.fromEntries(names.map((name) => [name, ''])));
const kept = (options, paths = [root]) =>
  [...scan(paths, options).files.keys()].filter((name) => !name.endsWith('.repriseignore')).sort();

it("follows gitignore's rules", () => {
  write({ '.repriseignore': '\uFEFF*.log\r\n# note\r\n!keep.log\r\n/top\r\nbuild/\r\ndocs/**/draft\r\n' });
  touch('a.log', 'a.LOG', 'keep.log', 'top', 'sub/top', 'sub/b.log', 'build/keep.log', 'sub/build');
  touch('docs/a/b/draft', '# note', '...');

  expect(kept()).toEqual(['# note', '...', 'a.LOG', 'keep.log', 'sub/build', 'sub/top']);
  expect(scan([root]).files.has('.repriseignore')).toBe(true);
});

it('lets an inner ignore file overrule an outer one, and --exclude overrule both', () => {
  write({ '.repriseignore': '*.log\nout*/\n', 'sub/.repriseignore': '!a.log\n/own\n!out*/\n' });
  touch('a.log', 'own', 'sub/a.log', 'sub/own', 'sub/out[1]/deep/file', 'sub/out[1]/b.log', 'out/file');

  expect(kept()).toEqual(['own', 'sub/a.log', 'sub/out[1]/deep/file']);
  expect(kept({ exclude: ['sub/', '!/a.log', '!/out'] })).toEqual(['a.log', 'out/file', 'own']);
});

it('does not look into what is excluded', () => {
  touch('data', 'cache/file');
  fs.symlinkSync('..', `${root}/cache/loop`);
  fs.symlinkSync('nowhere', `${root}/dangling`);
  fs.symlinkSync('cache', `${root}/link`);

  expect(() => scan([root])).toThrow('would never end');
  expect(scan([root], { exclude: ['cache', 'dangling', 'link/'] })).toMatchObject({
    folders: [''],
    warnings: [],
  });
});

it('matches several paths under their names, and never excludes the only path', () => {
  touch('a.log', 'sub/b.log', 'sub/c');

  expect(kept({ exclude: ['*.log'] }, [`${root}/a.log`, `${root}/sub`])).toEqual(['sub/c']);
  expect(kept({ exclude: ['*.log'] }, [`${root}/a.log`])).toEqual(['a.log']);
});

it('leaves out a secret file under any of its names, with a warning', () => {
  touch('key', 'data');
  fs.symlinkSync('key', `${root}/link`);
  const options = { secretFiles: [`${root}/link`, '-'] };

  expect(kept(options)).toEqual(['data']);
  expect(scan([root], options).warnings).toContain(`skipped ${root}/key: it is a secret file`);
});
