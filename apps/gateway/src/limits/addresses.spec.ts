import { describe, expect, it } from 'vitest';
import { Refusal } from '@reprise/domain';
import { Limits } from '@reprise/limits';
import { Settings } from '@reprise/platform';
import { AddressRates } from './address-rates';
import { addressKey, trustedProxies } from './addresses';

it.each([
  ['192.0.2.1', '192.0.2.1'],
  ['192.0.2.1:4711', '192.0.2.1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['0:0:0:0:0:FFFF:c000:201', '192.0.2.1'],
  ['2001:db8::1', '2001:db8:0:0::/64'],
  ['2001:0DB8:0:0:ffff:1:2:3', '2001:db8:0:0::/64'],
  ['[2001:db8:1:2::]:443', '2001:db8:1:2::/64'],
  ['fe80::1%eth0', 'fe80:0:0:0::/64'],
  ['::1', '0:0:0:0::/64'],
  ['__proto__', 'unknown'],
  [undefined, 'unknown'],
])('calls from %s count as those of %s', (address, key) => {
  expect(addressKey(address)).toBe(key);
});

describe('REPRISE_TRUSTED_PROXIES', () => {
  const read = (value) => trustedProxies(new Settings({ REPRISE_TRUSTED_PROXIES: value }));

  it('lists addresses and ranges', () => {
    expect(read('10.0.0.0/8, ::1, 2001:db8::/48')).toEqual(['10.0.0.0/8', '::1', '2001:db8::/48']);
  });

  it.each(['proxy.example.org', '10.0.0.0/33', '0.0.0.0/0', '10.0.0.0/'])('cannot be %s', (value) => {
    expect(() => read(value)).toThrow(`but has "${value}"`);
  });
});

it('a flood of wrong tokens is checked a few at a time, and does not hold up a token that was accepted', async () => {
  const rates = new AddressRates(new Limits(new Settings({ REPRISE_ANONYMOUS_RATE: '1' })));
  const call = (token, check) => rates.authenticate('192.0.2.1', token, check).catch(({ code }) => code);
  const refuse = () => Promise.reject(new Refusal('unauthenticated', 'the token is not known'));
  await call('valid', async () => 'accepted');
  while ((await call('wrong', refuse)) !== 'overloaded');

  let checks = 0;
  const hang = () => new Promise(() => checks++);
  const flood = Array.from({ length: 1000 }, (_, index) => call(`wrong ${index}`, hang));

  expect(await flood.at(-1)).toBe('overloaded');
  expect(await call('valid', async () => 'accepted')).toBe('accepted');
  expect(checks).toBe(2);
});
