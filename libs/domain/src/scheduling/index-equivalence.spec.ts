import fc from 'fast-check';
import { expect, it } from 'vitest';
import { schedule } from './placement';
import { byQueueOrder, Queue, shapeOf, WatchedMap } from './queue';
import { head, Round } from './round';

/** A queue with no index, whose rounds visit every shape. */
class PlainQueue {
  buckets = new Map();

  update(container) {
    const { uuid, status, priority, scheduling, createdPosition: since } = container;
    const isKnown = (entry) => entry.uuid === uuid && entry.priority === priority;
    if (status === 'Queued' && [...this.buckets.values()].some(({ waiting }) => waiting.some(isKnown)))
      return;
    for (const [key, bucket] of this.buckets) {
      bucket.waiting = bucket.waiting.filter((entry) => entry.uuid !== uuid);
      if (bucket.waiting.length === 0) this.buckets.delete(key);
    }
    if (status !== 'Queued' || priority === 0) return;
    const shape = shapeOf(container);
    const key = JSON.stringify(shape);
    if (!this.buckets.has(key)) this.buckets.set(key, { shape, waiting: [] });
    const { waiting } = this.buckets.get(key);
    waiting.push({ uuid, priority, size: scheduling.size, since });
    waiting.sort((a, b) => byQueueOrder(b, a));
  }

  schedule(hosts, { limit, reservations, memberNeeds }) {
    const round = new Round(hosts, reservations, memberNeeds, limit);
    const cursors = Array.from(this.buckets.values(), (bucket) => ({
      ...bucket,
      next: bucket.waiting.length - 1,
    }));
    const fillReserves = (some) => {
      for (const cursor of some) while (cursor.next >= 0 && round.placeInReserve(cursor));
    };
    for (const elastic of [false, true]) {
      const all = cursors.filter(({ shape }) => Boolean(shape.group?.elastic) === elastic);
      if (!elastic) fillReserves(all);
      const left = all.filter(({ next }) => next >= 0);
      while (left.length > 0 && !round.isOver) {
        const [cursor] = left.sort((a, b) => byQueueOrder(head(a), head(b)));
        const goesOn = elastic ? round.placeInSpareRoom(cursor) : round.placeOrHold(cursor);
        if (!goesOn || cursor.next < 0) left.shift();
      }
      if (!elastic) fillReserves(all);
    }
    return { placements: round.placements, evictions: round.evictions, holds: round.holds };
  }
}

const usually = (common, rare) => fc.oneof({ arbitrary: fc.constant(common), weight: 3 }, rare);
const resourcesUpTo = (most) =>
  fc.record({
    vcpus: fc.oneof(fc.integer({ min: 1, max: most }), fc.constantFrom(0.1, 0.5)),
    ram: fc.integer({ min: 1, max: most }),
    gpus: usually(0, fc.nat(2)),
  });
const offered = fc.subarray(['a', 'b', 'c']);
const wanted = fc.array(fc.constantFrom('a', 'b', 'c', 'nowhere'), { maxLength: 3 });
const machine = { capacity: resourcesUpTo(16), partitions: offered };

const anyOffer = fc.record({
  ...machine,
  slurm: usually(undefined, fc.record({ nodes: fc.array(fc.record(machine), { maxLength: 2 }) })),
  swarm: fc.option(fc.record({ id: usually('s', fc.constant('t')), manager: usually(true, fc.boolean()) }), {
    nil: undefined,
    freq: 3,
  }),
});

const GROUPS = 4;
const anyGroup = fc.record({
  members: fc.array(resourcesUpTo(6), { maxLength: 4 }),
  oneHost: usually(false, fc.boolean()),
});

const anyWork = fc.record({
  resources: fc.oneof(resourcesUpTo(2), resourcesUpTo(18)),
  priority: fc.integer({ min: 1, max: 3 }),
  size: usually(undefined, fc.nat(2)),
  partitions: usually([], wanted),
  requiredPartitions: usually(undefined, wanted),
  endless: usually(false, fc.boolean()),
  member: fc.option(fc.record({ group: fc.nat(GROUPS - 1), index: fc.nat(4) }), { freq: 2 }),
});

/** What happens before one round. Numbers pick among the containers, hosts or groups that there are. */
const anyStep = fc.record({
  joins: fc.array(anyOffer, { maxLength: 3 }),
  arrivals: fc.array(anyWork, { maxLength: 30, size: 'max' }),
  changes: fc.array(
    fc.tuple(
      fc.nat(),
      fc.constantFrom({ status: 'Cancelled' }, { priority: 0 }, { priority: 4 }, { children: ['child'] }),
    ),
  ),
  resizes: fc.array(fc.tuple(fc.nat(GROUPS - 1), fc.option(fc.nat(4))), { maxLength: 2 }),
  closed: usually(-1, fc.nat(5)),
  limit: usually(Infinity, fc.nat(4)),
});

const sum = (all) =>
  Object.fromEntries(
    ['vcpus', 'ram', 'gpus'].map((name) => [name, all.reduce((total, each) => total + each[name], 0)]),
  );

function containerOf({ resources, priority, member, ...scheduling }, groups, position) {
  const { members, oneHost } = groups[member?.group] ?? {};
  const essential = members?.[member.index];
  const group = members && { id: `g${member.group}`, reserve: sum(members), elastic: !essential, oneHost };
  return {
    uuid: `c${position}`,
    status: 'Queued',
    priority,
    createdPosition: position,
    children: [],
    resources: essential ?? resources,
    scheduling: { ...scheduling, group },
  };
}

it.each([
  ['watched', WatchedMap],
  ['plain', Map],
])('decides as a queue with no index does, with groups’ needs in %s maps', (_, GroupMap) => {
  const seen = { placements: 0, spread: 0, evictions: 0 };
  const groupsAndSteps = [
    fc.array(anyGroup, { minLength: GROUPS, maxLength: GROUPS }),
    fc.array(anyStep, { minLength: 3, maxLength: 6 }),
  ];
  fc.assert(
    fc.property(...groupsAndSteps, (groups, steps) => {
      const [queue, plain, containers, offers] = [new Queue(), new PlainQueue(), new Map(), []];
      const [reservations, memberNeeds] = [new GroupMap(), new GroupMap()];
      const put = (container) => {
        containers.set(container.uuid, container);
        queue.update(container);
        plain.update(container);
      };
      const resize = (group, length) => {
        const members = groups[group].members.slice(0, length);
        if (length === null) return [reservations, memberNeeds].forEach((map) => map.delete(`g${group}`));
        reservations.set(`g${group}`, sum(members));
        memberNeeds.set(`g${group}`, members);
      };
      for (const group of groups.keys()) resize(group, Infinity);

      for (const { joins, arrivals, changes, resizes, closed, limit } of steps) {
        offers.push(...joins);
        for (const work of arrivals) put(containerOf(work, groups, containers.size));
        for (const [pick, change] of containers.size > 0 ? changes : [])
          put({ ...containers.get(`c${pick % containers.size}`), ...change });
        for (const [group, length] of resizes) resize(group, length);
        const locked = [...containers.values()].filter(({ status }) => status === 'Locked');
        const hosts = offers.map((offer, uuid) => ({
          uuid,
          offer,
          closed: uuid === closed,
          holdings: locked.filter(({ lock }) => lock.holder === uuid),
        }));

        const decided = schedule(queue, hosts, { limit, reservations, memberNeeds });
        expect(decided).toEqual(plain.schedule(hosts, { limit, reservations, memberNeeds }));
        for (const { container, executor, spread } of decided.placements) {
          put({ ...containers.get(container), status: 'Locked', lock: { holder: executor, spread } });
          seen[spread ? 'spread' : 'placements']++;
        }
        for (const { container } of decided.evictions) put({ ...containers.get(container), stopping: true });
        seen.evictions += decided.evictions.length;
      }
    }),
  );
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(10);
});
