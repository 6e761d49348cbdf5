import { expect, it } from 'vitest';
import { formatReference, parseReference, registryOf } from './reference';

const DIGEST = `sha256:${'a'.repeat(64)}`;

it.each([
  ['debian', 'docker.io/library/debian:latest'],
  ['debian:12', 'docker.io/library/debian:12'],
  ['tool:5000', 'docker.io/library/tool:5000'],
  ['ada/tool', 'docker.io/ada/tool:latest'],
  ['index.docker.io/debian', 'docker.io/library/debian:latest'],
  ['localhost/tool', 'localhost/tool:latest'],
  ['host:5000/a/b/c:V1.0', 'host:5000/a/b/c:V1.0'],
  ['REGISTRY.example.org/ada/tool', 'registry.example.org/ada/tool:latest'],
  [`registry.example.org/tool@${DIGEST}`, `registry.example.org/tool@${DIGEST}`],
  [`registry.example.org/tool:1@${DIGEST}`, `registry.example.org/tool@${DIGEST}`],
])('%s means %s', (text, meaning) => expect(formatReference(parseReference(text))).toBe(meaning));

it.each([
  '',
  '../containers',
  'host.example/a/../b',
  'host.example/a?b',
  'ada:secret@host.example/a',
  'https://host.example/a',
  'host.example:70000/a',
  'host.example/Tool',
  'tool:',
  'tool@sha256:abc',
  'tool\n',
  `a/${'b'.repeat(600)}`,
])('%j is no reference', (text) => expect(parseReference(text)).toBeUndefined());

it("an address of docker login's names a registry", () => {
  const addresses = ['https://index.docker.io/v1/', 'HTTP://Host.example:5000/v2/', 'ada@host.example', ''];
  expect(addresses.map(registryOf)).toEqual(['docker.io', 'host.example:5000', undefined, undefined]);
});
