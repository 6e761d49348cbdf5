import { expect, it } from 'vitest';
import { isPlainRemote, parseAddress } from './address';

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
