import { expect, it } from 'vitest';
import { ago, bytes, commandLine, duration } from './format';

it.each([
  [0, '0 s'],
  [1.26, '1.3 s'],
  [59.6, '1 min'],
  [61, '1 min 1 s'],
  [3660, '1 h 1 min'],
  [90_000, '1 d 1 h'],
])('%d seconds are %s', (seconds, text) => expect(duration(seconds)).toBe(text));

it.each([
  [0, '0 B'],
  [1023, '1,023 B'],
  [1536, '1.5 KiB'],
  [2 ** 30, '1 GiB'],
])('%d bytes are %s', (size, text) => expect(bytes(size)).toBe(text));

it('an age has one unit, and a slightly negative age is "just now"', () => {
  expect([-2, 7.9, 3700].map(ago)).toEqual(['just now', '7 s ago', '1 h ago']);
});

it('a command is quoted for a shell', () => {
  expect(commandLine(['sh', '-c', "echo 'a'", ''])).toBe(`sh -c 'echo '\\''a'\\''' ''`);
});
