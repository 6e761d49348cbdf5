import { expect, it } from 'vitest';
import { Refusal } from '@reprise/domain';
import { checkJsonValues } from '@reprise/schema';
import { PART_LIMITS, sendInParts } from './parts';

async function partsOf(entries, limits, refusalOf = () => undefined) {
  const parts = [];
  const send = async (part) => {
    const refusal = refusalOf(part);
    if (refusal) throw refusal;
    parts.push(part.entries);
  };
  const all = {
    length: entries.length,
    at: (index) => entries[index],
    refusalOf: (index, cause) => new Error(`entry ${index}: ${cause}`),
  };
  await sendInParts(all, send, { ...PART_LIMITS, ...limits });
  expect(parts.flat()).toEqual(entries);
  return parts;
}

const lengthsOf = async (...args) => (await partsOf(...args)).map(({ length }) => length);
const numbers = (count) => Array.from({ length: count }, (_, index) => index);

it('cuts at 10,000 entries', async () => {
  expect(await lengthsOf(numbers(20_001))).toEqual([10_000, 10_000, 1]);
});

it('cuts by bytes, and sends an entry that is too large by itself', async () => {
  expect(await lengthsOf(['éé', 'éé', 'x'.repeat(100), 'é', 'é', 'é'], { bytes: 14 })).toEqual([2, 1, 2, 1]);
});

it('cuts so that a gateway does not count too many JSON values', async () => {
  const entries = numbers(7000).map(() => ({ lists: Array(45).fill([]) }));
  const check = (part) => checkJsonValues(JSON.stringify(part), 'body');

  expect(() => check(entries)).toThrow('JSON values');
  for (const part of await partsOf(entries)) expect(() => check(part)).not.toThrow();
});

it('makes the parts smaller if the operator allows less in a body', async () => {
  const refusalOf = ({ bytes }) => bytes > 300 && new Refusal('too-large', 'body: is larger than the limit');

  expect(await lengthsOf(Array(100).fill('1234567'), {}, refusalOf)).toEqual([25, 25, 25, 25]);
});

it('gives up if even one entry is too large', async () => {
  const refusal = new Refusal('too-large', 'body: is larger than the limit');

  await expect(partsOf(numbers(9), {}, () => refusal)).rejects.toBe(refusal);
});

it('names a refused entry by its place among all entries', async () => {
  const refusalOf = ({ start }) =>
    start === 5 && new Refusal('too-large', 'requests[2].mounts: is too large');

  await expect(partsOf(numbers(9), { entries: 5 }, refusalOf)).rejects.toThrow(
    'entry 7: mounts: is too large',
  );
});
