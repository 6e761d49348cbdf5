import { expect, it } from 'vitest';
import { plan } from '../../../../test/support/given';
import { fingerprintOf } from './fingerprint';

const mounting = (mount) => ({ mounts: { '/out': { kind: 'tmp' }, '/x': mount } });
const text = (content) => mounting({ kind: 'text', content });
const keyOf = (overrides) => plan(overrides).fingerprints[0];

it.each([
  [{ cwd: '/a//b/./' }, { cwd: '/a/b' }],
  [{ cwd: './' }, {}],
  [{ cwd: './a/' }, { cwd: 'a' }],
  [{ output_glob: ['b', 'a', 'b'] }, { output_glob: ['a', 'b'] }],
  [mounting({ kind: 'tmp', device_type: 'ssd' }), mounting({ kind: 'tmp' })],
  [text('{"a":1,"b":2}'), mounting({ kind: 'json', content: { b: 2, a: 1 } })],
])('%j has the canonical form %j, and also finds results that were stored as it was sent', (sent, normal) => {
  const { spec, fingerprints } = plan(sent);

  expect(fingerprints).toEqual([keyOf(normal), fingerprintOf(spec)]);
  expect(plan(normal).fingerprints).toEqual([fingerprintOf(plan(normal).spec)]);
});

it.each([
  [{ cwd: '/a' }, { cwd: 'a' }],
  [{ cwd: '/' }, {}],
  [mounting({ kind: 'tmp', device_type: 'ram' }), mounting({ kind: 'tmp' })],
  [mounting({ kind: 'tmp', capacity: 1 }), mounting({ kind: 'tmp' })],
  [text('{"a": 1}'), mounting({ kind: 'json', content: { a: 1 } })],
  [text('1.0'), mounting({ kind: 'json', content: 1 })],
])('%j is not equivalent to %j', (one, other) => {
  expect(keyOf(one)).not.toBe(keyOf(other));
});

it('a container that can read its own record keeps the form in which it was sent', () => {
  const { spec, fingerprints } = plan({ cwd: './', runtime_constraints: { vcpus: 1, ram: 1, API: true } });

  expect(fingerprints).toEqual([fingerprintOf(spec)]);
});
