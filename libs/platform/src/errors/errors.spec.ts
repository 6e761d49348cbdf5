import { expect, it } from 'vitest';
import { withoutCredentials } from './errors';

it.each([
  ['nats://ada:secret@host:4222', 'nats://host:4222'],
  ['nats://ada:se/cr,et@@host', 'nats://host'],
  ['ada:secret@host', 'host'],
  ['tls://one,tls://two', 'tls://one,tls://two'],
])('shows %s as %s', (url, shown) => {
  expect(withoutCredentials(url)).toBe(shown);
});
