import { expect, it } from 'vitest';
import { createProgram } from '../program';
import { suggest } from './suggestions';

const program = createProgram();
const after = (line) => suggest(program, line.split(' '));
const wordsAfter = (line) => after(line).candidates.map(({ text }) => text);

it.each([
  ['un', ['untrash']],
  ['help un', ['untrash']],
  ['app st', ['status', 'stop', 'start']],
  ['nodes --json dr', ['drain']],
  ['run --ima', ['--image']],
  ['run --name --image --ima', ['--image']],
  ['completion ', ['bash', 'zsh', 'fish']],
  ['serve gateway in', ['intake']],
  ['ls --state Fi', ['Final']],
  ['ls --state=Fi', ['Final']],
])('"%s" offers %j', (line, words) => expect(wordsAfter(line)).toEqual(words));

it.each(['__', 'nodes --as', 'run -- --ima', 'run --image x grep --ima', 'completion bash ', 'constructor '])(
  '"%s" offers no word',
  (line) => expect(wordsAfter(line)).toEqual([]),
);

it.each([
  ['put a b ', { paths: 'files' }],
  ['run -i ', { paths: 'files' }],
  ['run --output=', { paths: 'folders' }],
  ['why ', { ids: 'request' }],
  ['get align ', { ids: 'request', paths: 'folders' }],
  ['batch show ', { ids: 'batch' }],
  ['usage --container ', { ids: 'container' }],
  ['token ls --user ', { ids: 'user' }],
  ['logs --data-dir here -f lo', { ids: 'request', dataDir: 'here', prefix: 'lo' }],
  ['nodes --data-dir=here drain ', { ids: 'executor', dataDir: 'here' }],
])('"%s" asks for %j', (line, expected) => expect(after(line)).toMatchObject(expected));

it('offers a command and an option that were added to the tree', () => {
  const extended = createProgram();
  extended.command('zip').description('Pack it. And more.').option('--level <number>', 'how hard');

  expect(suggest(extended, ['z']).candidates).toEqual([{ text: 'zip', description: 'Pack it' }]);
  expect(suggest(extended, ['zip', '--l']).candidates).toEqual([
    { text: '--level', description: 'how hard' },
  ]);
});
