import fc from 'fast-check';
import { expect, it } from 'vitest';
import { stateAfter, id, queued } from '../../../../test/support/given';
import { fold } from '../streams/catalog';
import { countOf, entriesOf, entryFor, withEntry } from './request-set';

const request = (n) => id('request', n.toString(36));

it('holds what a map would, also after a trip through JSON', () => {
  const change = fc.tuple(fc.nat(300), fc.option(fc.nat(9), { nil: undefined, freq: 4 }));
  fc.assert(
    fc.property(fc.array(change, { maxLength: 900, size: 'max' }), fc.boolean(), (changes, emptied) => {
      const all = emptied ? [...changes, ...changes.slice(20).map(([n]) => [n, undefined])] : changes;
      const expected = new Map();
      let set = [];
      for (const [n, priority] of all) {
        const entry = priority === undefined ? undefined : { request: request(n), priority };
        set = withEntry(set, request(n), entry);
        if (entry) expected.set(request(n), entry);
        else expected.delete(request(n));
      }
      set = JSON.parse(JSON.stringify(set));

      expect(countOf(set)).toBe(expected.size);
      expect(new Map(entriesOf(set).map((entry) => [entry.request, entry]))).toEqual(expected);
      expect(all.map(([n]) => entryFor(set, request(n)))).toEqual(all.map(([n]) => expected.get(request(n))));
    }),
    { numRuns: 30 },
  );
});

it("copies little of a container that 50,000 requests wait for, and keeps its priority the claims' highest", () => {
  let container = stateAfter(id('container', 1), queued());
  const record = (type, data) =>
    (container = fold(container, { stream: container.uuid, version: container.version + 1, type, data }));
  for (let n = 0; n < 50_000; n++)
    record('ContainerClaimed', { request: request(n), priority: n === 7 ? 900 : n % 5, preview: false });
  const before = container;

  record('ContainerReleased', { request: request(7) });

  const copied = (now, then) => {
    if (now === then) return 0;
    if (Array.isArray(now)) return now.length;
    return Object.entries(now.parts).reduce((sum, [key, part]) => sum + 1 + copied(part, then.parts[key]), 0);
  };
  expect(copied(container.claims, before.claims)).toBeLessThan(200);
  expect([before.priority, container.priority, countOf(container.claims)]).toEqual([900, 4, 49_999]);
});
