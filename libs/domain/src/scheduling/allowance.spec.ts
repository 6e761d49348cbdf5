import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PlannedCluster, sumOf } from '../../../../test/support/planned-cluster';
import { usageOf } from './host-state';

const RESOURCES = ['vcpus', 'ram', 'gpus'];
const LARGE = { vcpus: 100, ram: 1000, gpus: 100 };

const limited = (limits) => new PlannedCluster([LARGE], {}, { ada: limits });
const usedBy = (cluster, user) => sumOf(cluster.running(user).map(({ resources }) => resources));

/** A job with one child, which has one child, and so on. */
const nested = (depth, job) => ({ ...job, children: depth > 0 ? [nested(depth - 1, job)] : [] });

describe.each(RESOURCES)('with a limit on %s', (resource) => {
  const one = { [resource]: 1 };

  it('work waits, says why, and holds up nobody else', () => {
    const cluster = limited({ [resource]: 2 });
    const [first, second, third] = cluster.submitMany(3, 'ada', one);
    const other = cluster.submit('bob', { ...one, priority: 1 });
    expect(cluster.round().sort()).toEqual([first, second, other]);
    expect(cluster.planner.heldBack(third)).toEqual([
      { user: 'ada', cause: 'limit', resource, limit: 2, used: 2, needed: 1 },
    ]);
    cluster.end(first);
    expect(cluster.planner.heldBack(third)).toEqual([]);
    expect(cluster.round()).toEqual([third]);
  });

  it('parents that fill it still finish, however deeply they nest', () => {
    const cluster = limited({ [resource]: 3 });
    cluster.submitMany(5, 'ada', { ...one, children: [nested(6, one), nested(2, one), one] });
    cluster.run();
    expect(cluster.containers.size).toBe(0);
  });

  it("a parent's children have all of it", () => {
    const cluster = limited({ [resource]: 4 });
    cluster.submit('ada', { ...one, children: Array(9).fill(one) });
    cluster.run(1);
    expect(cluster.running()).toHaveLength(5);
  });
});

describe('becoming a parent', () => {
  const neverFits = { vcpus: 1000 };

  it('makes no room for work that is not a child', () => {
    const cluster = limited({ vcpus: 2 });
    cluster.submitMany(50, 'ada', { children: [neverFits] });
    cluster.run(1);
    expect(usedBy(cluster, 'ada').vcpus).toBe(2);
  });

  it('makes room for one more limit of children, however many of those become parents too', () => {
    const cluster = limited({ vcpus: 4 });
    cluster.submitMany(50, 'ada', { children: Array(50).fill({ children: [neverFits] }) });
    cluster.run(1);
    expect(usedBy(cluster, 'ada').vcpus).toBe(8);
  });

  it('does not deadlock when a child is an older parent, through reuse', () => {
    const cluster = limited({ ram: 2 });
    const root = cluster.submit('ada', { ram: 2 });
    cluster.round();
    const [older, newer] = cluster.submitMany(2, 'ada', { parent: root });
    cluster.round();
    cluster.submit('ada', { parent: older });
    cluster.want(older, 'ada', 1, newer);
    cluster.run();
    expect(cluster.containers.size).toBe(0);
  });
});

it("a user's small jobs do not starve their large one of the limit", () => {
  const cluster = limited({ vcpus: 4 });
  for (const seconds of [10, 20, 30, 40]) cluster.submit('ada', { seconds });
  const large = cluster.submit('ada', { vcpus: 4 });
  cluster.submitMany(50, 'ada');
  cluster.run();
  expect(cluster.jobs.get(large).startedAt).toBe(40);
});

it('work that waits for the limit on GPUs lets work that needs none pass', () => {
  const cluster = limited({ vcpus: 4, gpus: 1 });
  const [first] = cluster.submitMany(20, 'ada', { gpus: 1 });
  const plain = cluster.submitMany(2, 'ada');
  expect(cluster.round()).toEqual([first, ...plain]);
});

it('work that is above a lowered limit blocks nothing, and starts when the limit is raised', () => {
  const cluster = limited({ vcpus: 2 });
  const [large, small] = [cluster.submit('ada', { vcpus: 3 }), cluster.submit('ada')];
  expect(cluster.round()).toEqual([small]);
  cluster.end(small);
  expect(cluster.round()).toEqual([]);
  cluster.planner.setUser('ada', {});
  expect(cluster.round()).toEqual([large]);
});

it('work that waits for its limit holds no room on a host', () => {
  const cluster = new PlannedCluster([3], {}, { ada: { vcpus: 2 } });
  cluster.submitMany(2, 'ada', { vcpus: 2, priority: 9 });
  const other = cluster.submit('bob');
  expect(cluster.round()).toContain(other);
});

it.each([
  ['is at a limit', { limits: { vcpus: 0 } }, 'limit'],
  ['is disabled', { disabled: true }, 'disabled'],
])('a user who %s starts nothing, and does not hold up another who wants the same', (_, terms, cause) => {
  const cluster = new PlannedCluster([4]);
  cluster.planner.setUser('ada', terms);
  const [own, shared] = cluster.submitMany(2, 'ada', { priority: 9 });
  expect(cluster.round()).toEqual([]);
  cluster.want(shared, 'bob');
  expect(cluster.planner.heldBack(own)).toMatchObject([{ user: 'ada', cause }]);
  expect(cluster.planner.heldBack(shared)).toEqual([]);
  expect(cluster.round()).toEqual([shared]);
  expect(cluster.round()).toEqual([]);
});

describe('an application', () => {
  const member = (id, vcpus, elastic = false) => ({
    endless: true,
    group: { id, reserve: { vcpus, ram: vcpus, gpus: 0 }, elastic },
  });

  it('starts only if all its essential members fit the limit', () => {
    const cluster = limited({ vcpus: 3 });
    const job = cluster.submit('ada');
    const members = cluster.submitMany(3, 'ada', member('app', 3));
    expect(cluster.round()).toEqual([job]);
    expect(cluster.planner.heldBack(members[0])).toMatchObject([{ limit: 3, used: 1, needed: 3 }]);
    cluster.end(job);
    expect(cluster.round()).toEqual(members);
  });

  it('keeps its part of the limit for a member that has yet to start', () => {
    const cluster = limited({ vcpus: 3 });
    cluster.submit('ada', member('app', 2));
    cluster.round();
    const [job] = cluster.submitMany(2, 'ada');
    expect(cluster.round()).toEqual([job]);
    const late = cluster.submit('ada', member('app', 2));
    expect(cluster.round()).toEqual([late]);
  });

  it('gets elastic members only up to the limit', () => {
    const cluster = limited({ vcpus: 3 });
    cluster.submit('ada', member('app', 1));
    cluster.submitMany(9, 'ada', member('app', 1, true));
    expect(cluster.round()).toHaveLength(3);
  });

  it('starts no member in its reserve for a disabled user', () => {
    const cluster = limited({});
    cluster.submit('ada', member('app', 2));
    cluster.round();
    cluster.planner.setUser('ada', { disabled: true });
    cluster.submit('ada', member('app', 2));
    expect(cluster.round()).toEqual([]);
  });
});

describe('whatever arrives', () => {
  const USERS = ['ada', 'bob', 'cy'];
  const anyOrder = fc.constantFrom('fair', 'share-first', 'priority');
  const plain = {
    vcpus: fc.constantFrom(0.1, 0.5, 1, 2, 4),
    ram: fc.integer({ min: 1, max: 4 }),
    gpus: fc.constantFrom(0, 0, 0, 1, 2),
    seconds: fc.integer({ min: 1, max: 30 }),
    priority: fc.integer({ min: 1, max: 3 }),
  };
  const atLeast = (min) => fc.option(fc.integer({ min, max: 2 * min }), { nil: undefined, freq: 3 });
  const anyLimits = fc.record({ vcpus: atLeast(4), ram: atLeast(4), gpus: atLeast(2), weight: atLeast(1) });
  const anyUsers = fc.record(Object.fromEntries(USERS.map((user) => [user, anyLimits])));
  const arrivalsOf = (job, maxLength) =>
    fc.array(fc.tuple(fc.nat(5), fc.constantFrom(...USERS), job), { maxLength, size: 'max' });

  function play(cluster, arrivals) {
    for (const [pause, user, job] of arrivals) {
      if (pause > 2) cluster.run(cluster.seconds + pause);
      cluster.submit(user, job);
    }
    cluster.run();
  }

  const excessOf = (used, limit) => RESOURCES.filter((name) => used[name] > (limit[name] ?? Infinity) + 1e-6);

  it('no host is overcommitted, no limit is passed, and everything runs once', () => {
    const anyHost = fc.record({ vcpus: fc.nat(8), ram: fc.nat(12), gpus: fc.nat(2) });
    fc.assert(
      fc.property(
        anyOrder,
        fc.array(anyHost, { maxLength: 3 }),
        anyUsers,
        arrivalsOf(fc.record(plain), 60),
        (order, hosts, users, arrivals) => {
          const cluster = new PlannedCluster(
            [{ vcpus: 4, ram: 8, gpus: 2 }, ...hosts],
            { order, halfLifeSeconds: 30 },
            users,
          );
          const excess = [];
          cluster.onPlan = () => {
            for (const { offer, holdings } of cluster.hosts())
              excess.push(...excessOf(sumOf(holdings.map(usageOf)), offer.capacity));
            for (const user of USERS) excess.push(...excessOf(usedBy(cluster, user), users[user]));
          };
          play(cluster, arrivals);
          expect(excess).toEqual([]);
          expect(cluster.started.toSorted()).toEqual([...cluster.jobs.keys()].sort());
        },
      ),
      { numRuns: 50 },
    );
  });

  it('trees of parents finish, and what works stays within the limit', () => {
    const DEPTH = 3;
    const tree = (depth) =>
      fc.record({ ...plain, ...(depth > 0 && { children: fc.array(tree(depth - 1), { maxLength: 3 }) }) });
    fc.assert(
      fc.property(anyOrder, anyUsers, arrivalsOf(tree(DEPTH), 12), (order, users, arrivals) => {
        const cluster = new PlannedCluster([{ vcpus: 12, ram: 10 ** 6, gpus: 10 ** 6 }], { order }, users);
        const excess = [];
        cluster.onPlan = () => {
          for (const user of USERS) {
            // A parent whose children have finished goes on, whatever has started meanwhile.
            const leaves = cluster
              .running(user)
              .filter(({ uuid }) => cluster.jobs.get(uuid).children.length === 0);
            excess.push(...excessOf(sumOf(leaves.map(({ resources }) => resources)), users[user]));
            const most = Object.fromEntries(
              RESOURCES.map((name) => [name, 2 * (users[user][name] ?? Infinity) + 4 * DEPTH]),
            );
            excess.push(...excessOf(usedBy(cluster, user), most));
          }
        };
        play(cluster, arrivals);
        expect(excess).toEqual([]);
        expect(cluster.containers.size).toBe(0);
      }),
      { numRuns: 50 },
    );
  });
});
