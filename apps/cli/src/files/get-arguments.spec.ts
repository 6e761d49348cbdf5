import { expect, it } from 'vitest';
import { readGetArguments } from './get-arguments';

const [A, B] = ['zzzzz-xvhdp-00000000000000a', 'zzzzz-xvhdp-00000000000000b'];
const read = (args, output) =>
  readGetArguments(args, output, async (text) => ['fit', 'report'].includes(text));

it.each([
  [[A], [A], '.'],
  [[A, 'results'], [A], 'results'],
  [[`${A}/file`, '-'], [`${A}/file`], '-'],
  [[A, A], [A], A],
  [[`${A}/file`, A], [`${A}/file`], A],
  [[A, 'report'], [A], 'report'],
  [[A, `${B}/file`], [A, `${B}/file`], '.'],
  [[A, B, 'results'], [A, B], 'results'],
  [['fit', 'fit'], ['fit'], 'fit'],
  [['fit', 'results'], ['fit'], 'results'],
  [['fit', './report'], ['fit'], './report'],
  [['fit', 'report/'], ['fit'], 'report/'],
])('%j gets %j into %s', async (args, ids, destination) => {
  expect(await read(args)).toEqual({ ids, destination });
});

it('with --output, every argument is an id', async () => {
  expect(await read(['fit', 'report'], 'out')).toEqual({ ids: ['fit', 'report'], destination: 'out' });
});

it.each([[['fit', 'report']], [[A, B, 'report']]])(
  '%j is refused, because the last is a name',
  async (args) => {
    await expect(read(args)).rejects.toThrow('report could be an id or the destination');
  },
);
