import { expect, it } from 'vitest';
import { isPlainRemote, parseAddress, tlsAdvice } from './address';

it.each([
  ['reprise.example:7377', 'https://reprise.example:7377'],
  ['http://Reprise.example:80/', 'http://reprise.example'],
  ['https://proxy.example/reprise//', 'https://proxy.example/reprise'],
])('%s is saved as %s', (text, url) => expect(parseAddress(text)).toBe(url));

it.each([
  '',
  'nats://me:hidden@host',
  'https://me:hidden@host',
  'https://host/?t=hidden',
  'https://host/#hidden',
])('"%s" is refused, and no secret is repeated', (text) =>
  expect(() => parseAddress(text)).toThrow(/^The address must (?!.*hidden)/),
);

it.each([
  ['http://reprise.example', true],
  ['http://127.0.0.1.example', true],
  ['https://reprise.example', false],
  ['http://localhost:7377', false],
  ['http://127.0.0.2:7377', false],
  ['http://[::1]:7377', false],
])('%s is plain HTTP to another machine: %s', (url, expected) => expect(isPlainRemote(url)).toBe(expected));

it.each([
  ['https://127.0.0.1:7377', 'self-signed certificate', expect.stringContaining('use http://127.0.0.1:7377')],
  ['https://reprise.example', 'self-signed certificate', expect.stringContaining('NODE_EXTRA_CA_CERTS')],
  ['https://reprise.example', 'certificate has expired', undefined],
  ['https://127.0.0.1:7377', 'connect ECONNREFUSED', undefined],
])('advises on %s after "%s"', (url, failure, advice) => expect(tlsAdvice(url, failure)).toEqual(advice));
