import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { claimed, stateAfter, id, locked, queued, running } from '../../../../test/support/given';
import { evict } from '../containers/lifecycle';
import { schedule, whyUnplaceable } from './placement';
import { Queue, shapeOf } from './queue';

const cpus = (vcpus) => ({ vcpus, ram: vcpus, gpus: 0 });

function work(name, vcpus, scheduling = {}, ...history) {
  const [type, data] = queued(cpus(vcpus));
  const { priority = 1, ...rest } = scheduling;
  const first = [type, { ...data, scheduling: { ...data.scheduling, ...rest } }];
  return stateAfter(id('container', name), first, claimed(priority), ...history);
}

const member = (group, reserve, more) => ({
  endless: true,
  group: { id: group, reserve: cpus(reserve), elastic: false },
  ...more,
});
const elastic = (group) => ({ endless: true, group: { id: group, reserve: cpus(0), elastic: true } });

const host = (name, vcpus, holdings = [], more = {}) => ({
  uuid: name,
  offer: { name, capacity: cpus(vcpus), partitions: more.partitions ?? [] },
  holdings,
  closed: more.closed,
});

const nameOf = (uuid) => uuid.slice(12).replace(/^0+/, '');

/** `name@host` for each placement, and `-name` for each eviction. */
function round(waiting, hosts, needs = {}) {
  const queue = new Queue();
  for (const container of waiting) queue.update(container);
  const reservations = new Map(Object.entries(needs).map(([group, vcpus]) => [group, cpus(vcpus)]));
  const { placements, evictions } = schedule(queue, hosts, { reservations });
  return [
    ...placements.map(({ container, executor }) => `${nameOf(container)}@${executor}`),
    ...evictions.map(({ container }) => `-${nameOf(container)}`),
  ];
}

describe('the essential members of a group', () => {
  it('are placed together or not at all, however they interleave in the queue', () => {
    const waiting = [1, 2, 3].flatMap((n) => ['a', 'b'].map((group) => work(group + n, 1, member(group, 3))));
    expect(round(waiting, [host('h', 4)])).toEqual(['a1@h', 'a2@h', 'a3@h']);
  });

  it('stay on one host, even when another is freer', () => {
    const hosts = [host('groupHost', 2, [work('a1', 1, member('a', 2), ...running)]), host('big', 64)];
    expect(round([work('a2', 1, member('a', 2))], hosts)).toEqual(['a2@groupHost']);
  });

  it('wait for their host while it is silent', () => {
    const groupHost = host('groupHost', 2, [work('a1', 1, member('a', 2), ...running)], { closed: true });
    expect(round([work('a2', 1, member('a', 2))], [groupHost, host('big', 64)])).toEqual([]);
  });

  it('keep capacity for those that have not been asked for yet, against any priority', () => {
    const hosts = [host('h', 4, [work('a1', 1, member('a', 3), ...running)])];
    const urgent = [work('x', 1, { priority: 1000 }), work('y', 1, { priority: 1000 })];
    expect(round([...urgent, work('a2', 1, member('a', 3))], hosts)).toEqual(['a2@h', 'x@h']);
  });

  it('give back capacity when the group shrinks', () => {
    const hosts = [host('h', 4, [work('a1', 1, member('a', 4), ...running)])];
    expect(round([work('x', 3)], hosts, { a: 4 })).toEqual([]);
    expect(round([work('x', 3)], hosts, { a: 1 })).toEqual(['x@h']);
  });

  it('grow all at once, and a growth that does not fit blocks neither a restart nor other work', () => {
    const holdings = [work('a1', 1, member('a', 2), ...running)];
    const growth = [3, 4, 5].map((n) => work(`a${n}`, 1, member('a', 5)));
    const waiting = [...growth, work('a2', 1, member('a', 2)), work('x', 2)];
    expect(round(waiting, [host('h', 4, holdings)], { a: 5 })).toEqual(['a2@h', 'x@h']);
    expect(round(growth, [host('h', 5, holdings)], { a: 5 })).toEqual(['a3@h', 'a4@h', 'a5@h']);
  });

  it('hold capacity once, behind work that will end', () => {
    const waiting = [work('a1', 1, member('a', 3)), work('a2', 2, member('a', 3)), work('x', 1)];
    const busy = (name) => host(name, 4, [work(`on${name}`, 2, {}, ...running)]);
    expect(round(waiting, [busy('g'), busy('h')])).toEqual(['x@h']);
  });

  it('go only to a host that serves every required partition', () => {
    const waiting = [work('a1', 1, member('a', 1, { requiredPartitions: ['ssd', 'gpu'] }))];
    const [some, all] = [['ssd'], ['gpu', 'ssd']].map((partitions) =>
      host(partitions[0], 4, [], { partitions }),
    );
    expect(round(waiting, [some, all])).toEqual(['a1@gpu']);
    expect(whyUnplaceable(shapeOf(waiting[0]), [some.offer])).toBe(
      'no executor serves the partition ssd and gpu',
    );
  });

  it('say so when the whole group fits no executor', () => {
    expect(whyUnplaceable(shapeOf(work('a1', 1, member('a', 9))), [host('h', 4).offer])).toBe(
      'its application needs 9 for vcpus, and no executor has more than 4',
    );
  });
});

describe('work that does not end', () => {
  it('has no capacity held against it, unlike work that does', () => {
    const waiting = [work('big', 4), work('small', 1)];
    const beside = (endless) => [host('h', 4, [work('a1', 1, member('a', 1, { endless }), ...running)])];
    expect(round(waiting, beside(true))).toEqual(['small@h']);
    expect(round(waiting, beside(false))).toEqual([]);
  });
});

it('within one priority, the smallest goes first', () => {
  const waiting = [
    work('large', 1, { size: 9 }),
    work('small', 1, { size: 2 }),
    work('urgent', 1, { size: 99, priority: 2 }),
  ];
  expect(round(waiting, [host('h', 2)])).toEqual(['urgent@h', 'small@h']);
});

describe('elastic members', () => {
  const core = () => work('a1', 1, member('a', 1), ...running);
  const full = () => [core(), ...[1, 2, 3].map((n) => work(`e${n}`, 1, elastic('a'), ...running))];

  it('get only what is left after all other work, whatever its priority', () => {
    const waiting = [1, 2, 3].map((n) => work(`e${n}`, 1, { ...elastic('a'), priority: 1000 }));
    expect(round([...waiting, work('x', 2)], [host('h', 4, [core()])])).toEqual(['x@h', 'e1@h']);
  });

  it('do not take capacity that is held for waiting work', () => {
    const hosts = [host('h', 4, [core(), work('batch', 2, {}, ...running)])];
    expect(round([work('x', 3), work('e1', 1, elastic('a'))], hosts)).toEqual([]);
  });

  it('do not choose the host for their group', () => {
    expect(round([work('e1', 1, elastic('a'))], [host('h', 4)], { a: 8 })).toEqual([]);
  });

  it('give way, the newest first, and no more of them than needed', () => {
    expect(round([work('x', 2)], [host('h', 4, full())])).toEqual(['-e3', '-e2']);
  });

  it('give way to another group as a whole', () => {
    const waiting = [work('b1', 1, member('b', 3)), work('b2', 2, member('b', 3))];
    expect(round(waiting, [host('h', 4, full())])).toEqual(['-e3', '-e2', '-e1']);
  });

  it('stay when their going would not be enough, or when there is capacity elsewhere', () => {
    expect(round([work('x', 4)], [host('h', 4, full())])).toEqual([]);
    expect(round([work('x', 2)], [host('h', 4, full()), host('g', 2)])).toEqual(['x@g']);
  });

  it('are not asked for capacity that others are already giving up', () => {
    const leaving = work('e4', 1, elastic('a'), ...running, ['ContainerEvicted', { makesWayFor: 'x' }]);
    expect(round([work('x', 1)], [host('h', 5, [...full(), leaving])])).toEqual([]);
    expect(evict(leaving, 'y')).toEqual([]);
  });

  it('go back to the queue if they had not started', () => {
    const history = [
      locked,
      ['ContainerEvicted', { makesWayFor: 'x' }],
      ['ContainerUnlocked', { reason: '' }],
    ];
    expect(work('e1', 1, elastic('a'), ...history)).toMatchObject({
      status: 'Queued',
      stopping: false,
      evicted: false,
    });
  });
});

it('whatever arrives in whatever order, no host is overfilled and no group is split or left half placed', () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 1, maxLength: 3 });
  const groups = fc.array(fc.record({ sizes, spare: fc.nat(3) }), { minLength: 1, maxLength: 5 });
  const capacities = fc.array(fc.integer({ min: 1, max: 8 }), { minLength: 1, maxLength: 3 });
  const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
  fc.assert(
    fc.property(groups, capacities, fc.infiniteStream(fc.nat()), (groups, capacities, dice) => {
      const needs = Object.fromEntries(groups.map(({ sizes }, g) => [`g${g}`, sum(sizes)]));
      const coming = groups.flatMap(({ sizes, spare }, g) => [
        ...sizes.map((size, n) => work(`g${g}m${n}`, size, member(`g${g}`, sum(sizes)))),
        ...Array.from({ length: spare }, (_, n) => work(`g${g}e${n}`, 1, elastic(`g${g}`))),
      ]);
      const hosts = capacities.map((capacity, n) => host(`h${n}`, capacity));
      const waiting = [];
      const pull = (list, name) =>
        list.splice(
          list.findIndex(({ uuid }) => nameOf(uuid) === name),
          1,
        );

      for (let moves = []; coming.length > 0 || moves.length > 0;) {
        waiting.push(...coming.splice(dice.next().value % Math.max(coming.length, 1), 1));
        moves = round(waiting, hosts, needs);
        for (const move of moves) {
          const [name, where] = move.replace('-', '').split('@');
          const { holdings } = hosts.find((each) =>
            where ? each.uuid === where : each.holdings.some(({ uuid }) => nameOf(uuid) === name),
          );
          if (where) holdings.push(...pull(waiting, name));
          else waiting.push(...pull(holdings, name));
        }
        for (const { holdings, offer } of hosts)
          expect(sum(holdings.map(({ resources }) => resources.vcpus))).toBeLessThanOrEqual(
            offer.capacity.vcpus,
          );
      }

      for (const group of Object.keys(needs)) {
        const groupHosts = hosts.filter(({ holdings }) =>
          holdings.some(({ scheduling }) => scheduling.group.id === group),
        );
        const missing = waiting.filter(
          ({ scheduling }) => scheduling.group.id === group && !scheduling.group.elastic,
        );
        expect(groupHosts.length).toBeLessThanOrEqual(1);
        expect(sum(missing.map(({ resources }) => resources.vcpus))).toBe(
          groupHosts.length === 1 ? 0 : needs[group],
        );
      }
    }),
    { numRuns: 300 },
  );
});
