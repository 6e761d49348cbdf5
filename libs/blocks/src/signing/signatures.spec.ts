import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BlockSigner } from './signatures';

const ADDRESS = 'acbd18db4cc2f85cedef654fccc4a4d8+3';
const MIDNIGHT = Date.UTC(2030, 0, 1);
const DAY = 24 * 3600 * 1000;

it('gives a block one signature for a whole day, by default', () => {
  const signer = new BlockSigner('key');
  const at = (time) => signer.sign(ADDRESS, 'token', MIDNIGHT + time);

  expect([at(1000), at(DAY - 1)]).toEqual([at(0), at(0)]);
  expect(at(DAY)).not.toBe(at(0));
});

it('makes signatures that last for nearly all of any lifetime, and never for longer', () => {
  const lifetimes = fc.oneof(fc.double({ min: 1, max: 100, noNaN: true }), fc.integer({ min: 1, max: 1e8 }));
  fc.assert(
    fc.property(lifetimes, fc.nat(30 * DAY), (seconds, time) => {
      const [signer, now] = [new BlockSigner('key', seconds), MIDNIGHT + time];
      const locator = signer.sign(ADDRESS, 'token', now);
      const shortest = Math.floor(seconds) - Math.max(seconds / 14, 1);

      expect(signer.check(locator, 'token', now + shortest * 1000)).toBe('valid');
      expect(signer.check(locator, 'token', now + seconds * 1000 + 1)).toBe('expired');
    }),
  );
});

it('signs with a lifetime that ends after the last time that a locator can name', () => {
  const signer = new BlockSigner('key', 1e10);

  expect(signer.check(signer.sign(ADDRESS, 'token', MIDNIGHT), 'token', MIDNIGHT)).toBe('valid');
});
