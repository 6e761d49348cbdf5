import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { interleaved } from './log-lines';

const file = (...chunks) => Readable.from(chunks.map((chunk) => Buffer.from(chunk)));

it('puts whole lines in the order of their times, however they are cut up', async () => {
  const files = [file('1 a\n4', ' d\n5 e'), file('2 ', 'b\n3 c\n', '6 f\n')];

  expect(await text(interleaved(files, false))).toBe('1 a\n2 b\n3 c\n4 d\n5 e\n6 f\n');
});

it('sends the lines of a live file while another has none', async () => {
  const silent = new Readable({ read() {} });

  expect(String((await interleaved([silent, file('1 a\n')], true).next()).value)).toBe('1 a\n');
});
