import { describe, expect, it } from 'vitest';
import { id } from '../../../../test/support/given';
import { resolveLocalNames } from './local-names';

const uuidOf = (name) => id('request', Buffer.from(name).toString('hex').slice(-15));
const EARLIER = new Map([['old', id('request', 'earlier')]]);
const naming = {
  uuidOf,
  earlier: async (names) => new Map([...EARLIER].filter(([name]) => names.has(name))),
};

const resolve = (requests, defaults) => resolveLocalNames({ requests, defaults }, naming);
const refusalOf = (...body) => resolve(...body).then(JSON.stringify, ({ message }) => message);
const entry = (local_name, ...after) => ({ local_name, after });
const output = (request) => ({ kind: 'output', request });

describe('local names', () => {
  it('stand for UUIDs in after and in both kinds of mount, and put the entries in order', async () => {
    const outside = id('request', 'outside');
    const mounts = (a, proto, old) => ({
      '/a': output(a),
      '/all': {
        kind: 'outputs',
        requests: Object.fromEntries([
          ['__proto__', proto],
          ['x', old],
        ]),
      },
      '/text': { kind: 'text', content: 'a' },
    });
    const { entries } = await resolve([
      { ...entry('last', 'a', outside), group: 'report', mounts: mounts('a', '__proto__', 'old') },
      { local_name: '__proto__' },
      { local_name: 'a' },
    ]);
    expect(entries.map(({ localName, index }) => [localName, index])).toEqual([
      ['a', 2],
      ['__proto__', 1],
      ['last', 0],
    ]);
    expect(entries[2]).toMatchObject({ group: 'report', uuid: uuidOf('last') });
    expect(JSON.stringify(entries[2].sent)).toBe(
      JSON.stringify({
        after: [uuidOf('a'), outside],
        mounts: mounts(uuidOf('a'), uuidOf('__proto__'), EARLIER.get('old')),
      }),
    );
  });

  it('in the defaults count for the entries that lack the attribute', async () => {
    const { defaults, entries } = await resolve([{ local_name: 'use' }, entry('setup')], {
      after: ['setup'],
    });
    expect(defaults).toEqual({ after: [uuidOf('setup')] });
    expect(entries.map(({ localName }) => localName)).toEqual(['setup', 'use']);
  });

  it.each([
    [[{}], 'requests[0].local_name: is required'],
    [[entry('')], 'requests[0].local_name: must not be empty'],
    [[entry('x'.repeat(256))], 'requests[0].local_name: must have at most 255 characters'],
    [[entry('a\nb')], 'requests[0].local_name: must not hold a control character'],
    [[entry(id('request', 1))], 'requests[0].local_name: must not look like a UUID'],
    [[{ local_name: 'a', group: '' }], 'requests[0].group: must not be empty'],
    [[entry('a'), entry('a')], 'requests[1].local_name: "a" is already the local name of requests[0]'],
    [
      [entry('old')],
      'requests[0].local_name: "old" is already the local name of a request of an earlier batch',
    ],
    [
      [entry('a'), { local_name: 'b', mounts: { '/in': output('constructor') } }],
      'requests[1].mounts["/in"].request: no entry has the local name "constructor"',
    ],
    [[entry('a', 'a')], 'requests[0].after[0]: makes a cycle, in which each waits for the next: "a" -> "a"'],
    [
      [entry('start', 'a'), entry('a', 'old', 'b'), { local_name: 'b', mounts: { '/in': output('a') } }],
      'requests[1].after[1]: makes a cycle, in which each waits for the next: "a" -> "b" -> "a"',
    ],
    [
      [entry('a', 'b'), entry('b', uuidOf('a'))],
      'requests[0].after[0]: makes a cycle, in which each waits for the next: "a" -> "b" -> "a"',
    ],
  ])('refuses %j', async (requests, message) => {
    expect(await refusalOf(requests)).toBe(message);
  });

  it('counts characters, and not UTF-16 units', async () => {
    expect((await resolve([entry('🧬'.repeat(255))])).entries).toHaveLength(1);
  });

  it('shortens a long cycle', async () => {
    const ring = Array.from({ length: 1000 }, (_, index) => entry(`n${index}`, `n${(index + 1) % 1000}`));
    expect(await refusalOf(ring)).toMatch(/: "n0" -> "n1" .* "n19" -> 980 more -> "n0"$/);
  });

  it('limits the references that defaults multiply', async () => {
    const requests = Array.from({ length: 1001 }, (_, index) => ({ local_name: `n${index}` }));
    expect(await refusalOf(requests, { after: Array(1000).fill('old') })).toBe(
      'requests: has more than the limit of 1000000 references to requests',
    );
  });
});
