import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { CLI, folderWith, launch, servers } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();

/** Libraries that take long to load, and that only the services and a few commands need. */
const SLOW = /node_modules\/(zod|@nestjs|htmlparser2|mongodb)\//;

it.each([
  ['--help', () => []],
  ['ls', () => []],
  ['put', () => [folderWith({ 'a.txt': 'a' })]],
  ['run', () => ['--image', servers.image, '--memory', '64M', '--', 'true']],
])('reprise %s loads no slow library', async (command, args) => {
  const folder = folderWith({
    'list-modules.cjs': `process.on('exit', () =>
      require('node:fs').writeFileSync(__dirname + '/loaded', Object.keys(require.cache).join('\\n')));`,
  });
  const env = { REPRISE_URL: stack.url, REPRISE_TOKEN: stack.admin.token };
  const preload = ['--require', path.join(folder, 'list-modules.cjs')];

  const result = await launch(process.execPath, [...preload, CLI, command, ...args()], { cwd: folder, env })
    .ended;
  const loaded = fs.readFileSync(path.join(folder, 'loaded'), 'utf8').split('\n');

  expect(result).toMatchObject({ code: 0 });
  expect(loaded).toContainEqual(expect.stringContaining('node_modules/commander/'));
  expect(loaded.filter((file) => SLOW.test(file))).toEqual([]);
});
