import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { claimed, stateAfter, id, queued, running } from '../../../../test/support/given';
import { schedule, whyUnplaceable } from './placement';
import { Queue, shapeOf } from './queue';

const cpus = (vcpus) => ({ vcpus, ram: vcpus, gpus: 0 });

function work(name, vcpus, scheduling = {}, ...history) {
  const [type, data] = queued(cpus(vcpus));
  const first = [type, { ...data, scheduling: { ...data.scheduling, ...scheduling } }];
  return stateAfter(id('container', name), first, claimed(1), ...history);
}

const member = (reserve) => ({ endless: true, group: { id: 'a', reserve: cpus(reserve), elastic: false } });
const ELASTIC = { endless: true, group: { id: 'a', reserve: cpus(0), elastic: true } };

function spread(name, vcpus, scheduling) {
  const container = work(name, vcpus, scheduling, ...running);
  return { ...container, lock: { ...container.lock, spread: true } };
}

/** A name with `m` is a manager's, one with `w` a worker's, and any other that of a host outside the swarm. */
const host = (name, vcpus, holdings = []) => ({
  uuid: name,
  holdings,
  offer: {
    name,
    capacity: cpus(vcpus),
    partitions: [],
    swarm: /^[mw]/.test(name) ? { id: 's', manager: name[0] === 'm' } : undefined,
  },
});

const nameOf = (uuid) => uuid.slice(12).replace(/^0+/, '');

/** `name@host` for each placement, or `name~host` if it is in the swarm's network; `-name` for each eviction. */
function round(waiting, hosts, members) {
  const queue = new Queue();
  for (const container of waiting) queue.update(container);
  const reservations = new Map([['a', cpus(members.reduce((a, b) => a + b, 0))]]);
  const { placements, evictions } = schedule(queue, hosts, {
    reservations,
    memberNeeds: new Map([['a', members.map(cpus)]]),
  });
  return [
    ...placements.map((each) => `${nameOf(each.container)}${each.spread ? '~' : '@'}${each.executor}`),
    ...evictions.map(({ container }) => `-${nameOf(container)}`),
  ];
}

describe('a group in a swarm', () => {
  const pair = () => [work('a1', 2, member(4)), work('a2', 2, member(4))];

  it('uses as few hosts as it needs', () => {
    expect(round(pair(), [host('m', 2), host('w', 4)], [2, 2])).toEqual(['a1~w', 'a2~w']);
    expect(round(pair(), [host('m', 2), host('w', 3)], [2, 2])).toEqual(['a1~w', 'a2~m']);
  });

  it('stays on one host without a manager, and off the hosts outside', () => {
    expect(round(pair(), [host('w1', 2), host('w2', 4)], [2, 2])).toEqual(['a1@w2', 'a2@w2']);
    expect(round(pair(), [host('w1', 2), host('w2', 2)], [2, 2])).toEqual([]);
    expect(round(pair(), [host('m', 2), host('w', 1), host('other', 2)], [2, 2])).toEqual([]);
  });

  it('stays on one host if it asks to', () => {
    const together = { ...member(4), group: { ...member(4).group, oneHost: true } };
    const waiting = [work('a1', 2, together), work('a2', 2, together)];
    expect(round(waiting, [host('m', 2), host('w', 3)], [2, 2])).toEqual([]);
    expect(round(waiting, [host('m', 2), host('w', 4)], [2, 2])).toEqual(['a1@w', 'a2@w']);
  });

  it('does not start where the sum would do but a member would not fit', () => {
    const first = work('a1', 1, member(5));
    expect(round([first, work('x', 1)], [host('m', 3), host('w', 3)], [1, 4])).toEqual(['x@m']);
  });

  it('keeps capacity for the members that start later', () => {
    const hosts = () => [host('m', 2, [spread('a1', 2, member(4))]), host('w', 2), host('other', 1)];
    expect(round([work('x', 2)], hosts(), [2, 2])).toEqual([]);
    expect(round([work('x', 2), work('a2', 2, member(4))], hosts(), [2, 2])).toEqual(['a2~w']);
  });

  it('holds capacity on each host while it waits', () => {
    const busy = (name) => host(name, 2, [work(`on${name}`, 1, {}, ...running)]);
    expect(round([...pair(), work('x', 1)], [busy('m'), busy('w')], [2, 2])).toEqual([]);
  });

  it('grows all or nothing, and a growth that does not fit blocks no restart', () => {
    const hosts = () => [host('m', 2, [spread('a1', 2, member(4))]), host('w', 4)];
    const waiting = [work('a3', 2, member(8)), work('a4', 2, member(8)), work('a2', 2, member(4))];
    expect(round(waiting, hosts(), [2, 2, 2, 2])).toEqual(['a2~w']);
    expect(round(waiting, [...hosts(), host('w2', 2)], [2, 2, 2, 2])).toEqual(['a2~w', 'a3~w', 'a4~w2']);
  });

  it('puts elastic members anywhere in the swarm, where they give way', () => {
    const groupHost = host('m', 2, [spread('a1', 2, member(2))]);
    expect(round([work('e', 2, ELASTIC)], [groupHost, host('other', 9), host('w', 2)], [2])).toEqual(['e~w']);
    expect(round([work('x', 2)], [groupHost, host('w', 2, [spread('e', 2, ELASTIC)])], [2])).toEqual(['-e']);
  });

  it('is not called unplaceable if the swarm is large enough', () => {
    const why = (...hosts) =>
      whyUnplaceable(
        shapeOf(pair()[0]),
        hosts.map(({ offer }) => offer),
      );
    expect(why(host('m', 2), host('w', 2))).toBeUndefined();
    expect(why(host('m', 2), host('other', 2))).toMatch(/^its application needs 4 for vcpus/);
  });

  it('is placed whole or not at all, and overcommits no host', () => {
    const sizes = (minLength) => fc.array(fc.integer({ min: 1, max: 5 }), { minLength, maxLength: 5 });
    fc.assert(
      fc.property(sizes(1), sizes(2), sizes(0), (members, capacities, others) => {
        const total = members.reduce((a, b) => a + b);
        const waiting = [
          ...members.map((vcpus, n) => work(`a${n}s${vcpus}`, vcpus, member(total))),
          ...others.map((vcpus, n) => work(`x${n}s${vcpus}`, vcpus)),
        ];
        const placed = round(
          waiting,
          capacities.map((vcpus, n) => host(`m${n}`, vcpus)),
          members,
        );
        expect([0, members.length]).toContain(placed.filter((each) => each[0] === 'a').length);
        capacities.forEach((capacity, n) => {
          const here = placed.filter((each) => each.endsWith(`m${n}`));
          expect(here.reduce((sum, each) => sum + Number(each[3]), 0)).toBeLessThanOrEqual(capacity);
        });
      }),
    );
  });
});
