import { expect, it } from 'vitest';
import { Seal } from './seal';

const seal = new Seal('key', 'test');
const closed = seal.close({ secret: 'sesame' }, 1000);

it('opens until it expires', () => {
  expect(seal.open(closed, 'code', 1000)).toEqual({ secret: 'sesame' });
  expect(() => seal.open(closed, 'code', 1001)).toThrow('code: has expired');
});

it('does not show what it holds', () => {
  expect(Buffer.from(closed, 'base64url').includes('sesame')).toBe(false);
});

it('opens with no other key, and for no other purpose', () => {
  for (const other of [new Seal('other', 'test'), new Seal('key', 'other')])
    expect(() => other.open(closed, 'code', 0)).toThrow('code: is incomplete, or is for another stack');
});

it('refuses text that is cut short anywhere', () => {
  for (let length = 0; length < closed.length; length++)
    expect(() => seal.open(closed.slice(0, length), 'code', 0)).toThrow('code: is incomplete');
});
