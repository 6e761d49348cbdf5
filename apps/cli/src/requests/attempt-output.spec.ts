import { expect, it } from 'vitest';
import { AttemptOutput } from './attempt-output';

it.each([
  ['one attempt is printed as it is', [['a', 'b']], 'ab', true],
  ['a later attempt goes on where the lost one stopped', [['ab'], ['a', 'bc', 'd']], 'abcd', true],
  ['an attempt that printed nothing leaves no trace', [[], ['x']], 'x', true],
  ['a later attempt that begins otherwise is not mixed in', [['ab'], ['aXcd']], 'ab', false],
  ['a later attempt that prints less does not match', [['abc'], ['ab']], 'abc', false],
  ['only the last attempt has to match', [['ab'], ['XYZ'], ['a'], ['abc']], 'abc', true],
])('%s', async (_, attempts, expected, matches) => {
  const output = new AttemptOutput();
  let printed = '';
  for (const chunks of attempts)
    for await (const chunk of output.unprinted(chunks.map((text) => Buffer.from(text)))) printed += chunk;

  expect([printed, output.matchesLatest]).toEqual([expected, matches]);
});
