import fc from 'fast-check';
import { expect, it } from 'vitest';
import { claimed, stateAfter, id, queued, running } from '../../../../test/support/given';
import { place } from './placement';
import { Queue } from './queue';

let count = 0;
const waiting = (priority, needs) => stateAfter(id('container', ++count), queued(needs), claimed(priority));
const holding = (needs, ...more) =>
  stateAfter(id('container', ++count), queued(needs), claimed(1), ...running, ...more);
const host = (uuid, vcpus, holdings = [], rest = {}) => ({
  uuid,
  holdings,
  offer: { name: uuid, capacity: { vcpus, ram: 1000, gpus: 0 }, partitions: [], ...rest },
});

/** For each container, the host that it goes to, or null. */
function placed(containers, hosts) {
  const queue = new Queue();
  for (const container of containers) queue.update(container);
  const placements = place(queue, hosts);
  return containers.map(
    ({ uuid }) => placements.find(({ container }) => container === uuid)?.executor ?? null,
  );
}

it('places by priority, then by age, and never at priority 0', () => {
  expect(
    placed([waiting(0), waiting(1), waiting(5), waiting(1), waiting(9, { ram: 200 })], [host('a', 3)]),
  ).toEqual([null, 'a', 'a', null, 'a']);
});

it('holds capacity for a large container on one host, and fills the others', () => {
  const hosts = [host('near', 4, [holding()]), host('far', 4, [holding({ vcpus: 3 })])];
  expect(placed([waiting(9, { vcpus: 4 }), waiting(1), waiting(1)], hosts)).toEqual([null, 'far', null]);
});

it('holds no capacity for one that fits nowhere, or only where work will not end by itself', () => {
  const parent = holding({ ram: 600 }, ['ContainerChildOpened', { request: id('request', 9) }]);
  expect(
    placed([waiting(9, { vcpus: 2 }), waiting(8, { ram: 500 }), waiting(1)], [host('a', 1, [parent])]),
  ).toEqual([null, null, 'a']);
});

it('lets work that needs no GPU pass one that waits only for a GPU', () => {
  const hosts = [host('a', 4, [holding({ gpus: 1 })], { capacity: { vcpus: 4, ram: 1000, gpus: 1 } })];
  expect(placed([waiting(9, { gpus: 1 }), waiting(1), waiting(1), waiting(1)], hosts)).toEqual([
    null,
    'a',
    'a',
    null,
  ]);
});

it('never overcommits a host, or leaves the first in the queue waiting for an idle one', () => {
  const needs = fc.record({
    vcpus: fc.constantFrom(0.1, 0.5, 1, 2, 4),
    ram: fc.integer({ min: 1, max: 1000 }),
  });
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.integer({ min: 1, max: 3 }), needs), { minLength: 1 }),
      fc.integer({ min: 1, max: 3 }),
      (jobs, hostCount) => {
        const containers = jobs.map(([priority, each]) => waiting(priority, each));
        const hosts = Array.from({ length: hostCount }, (_, index) => host(`h${index}`, 4));
        const where = placed(containers, hosts);
        for (const { uuid } of hosts) {
          const sum = (name) =>
            containers.reduce(
              (total, { resources }, index) => total + (where[index] === uuid ? resources[name] : 0),
              0,
            );
          expect(sum('vcpus')).toBeLessThan(4.000001);
          expect(sum('ram')).toBeLessThanOrEqual(1000);
        }
        expect(
          where[jobs.findIndex(([priority]) => priority === Math.max(...jobs.map(([each]) => each)))],
        ).not.toBe(null);
      },
    ),
  );
});

it('refuses a damaged container each time, and keeps nothing of it', () => {
  const queue = new Queue();
  const damaged = { ...waiting(9), scheduling: { partitions: [], group: { id: 'no reserve' } } };
  for (let attempt = 0; attempt < 2; attempt++) expect(() => queue.update(damaged)).toThrow(TypeError);
  expect([...queue.buckets()]).toEqual([]);
  expect(place(queue, [host('a', 1)])).toEqual([]);
});
