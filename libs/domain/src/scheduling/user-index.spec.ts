import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PlannedCluster } from '../../../../test/support/planned-cluster';
import { plusResources, scaleResources } from '../containers/run-spec';
import { wantsOf } from '../containers/wants';
import { Queue } from './queue';
import { schedule } from './placement';
import { TURN_ORDERS } from './turns';

const USERS = 2048;
/** A few paths from the root of a tree to a leaf. Looking at every user would take `USERS` steps or more. */
const FEW_PATHS = 10 * Math.log2(USERS);

describe('with thousands of users', () => {
  const hosts = [
    { vcpus: 8, ram: 100, gpus: 0 },
    { vcpus: 1, ram: 100, gpus: 1 },
  ];

  it.each([
    ['that fits', () => [{ priority: 1 }]],
    ['that is too large in different ways', (n) => [{ vcpus: 9 + n }, { ram: 101 + n }]],
    ['for a GPU that is busy', (n) => [{ gpus: 1 }, { priority: 1, ram: 1 + (n % 9) }]],
    ['for partitions that do not exist', (n) => [{ partitions: [`p${n}`] }]],
    ['above their limits', () => [{ vcpus: 2 }], { limits: { vcpus: 1 } }],
    ['who are disabled', () => [{}], { disabled: true }],
  ])('with work %s, a placement takes few steps', (_, jobsOf, terms = {}) => {
    const cluster = new PlannedCluster(hosts);
    cluster.submit('gpu', { gpus: 1 });
    cluster.round();
    for (let n = 0; n < USERS; n++) {
      cluster.planner.setUser(`user${n}-`, terms);
      for (const job of jobsOf(n)) cluster.submit(`user${n}-`, { priority: 2, ...job });
    }
    cluster.round(0);

    const { index } = cluster.planner.queue;
    for (let count = 0; count < 5; count++) {
      const before = index.steps;
      cluster.submit('ada');
      const placed = cluster.round(1);
      expect(placed).toHaveLength(1);
      cluster.seconds++;
      cluster.end(placed[0]);
      expect(index.steps - before).toBeLessThan(FEW_PATHS);
    }
  });
});

it("does not look at a user's thousands of shapes when that user's share changes", () => {
  const cluster = new PlannedCluster([{ vcpus: 8, ram: 10 ** 6 }]);
  for (let n = 0; n < 4096; n++) cluster.submit(n % 2 ? 'ada' : 'bob', { ram: 1 + n });
  cluster.round(0);
  const { index } = cluster.planner.queue;
  for (let count = 0; count < 5; count++) {
    const before = index.steps;
    const [placed] = cluster.round(1);
    cluster.seconds++;
    cluster.end(placed);
    expect(index.steps - before).toBeLessThan(FEW_PATHS);
  }
});

const anyUser = fc.constantFrom('ada', 'bob', 'cy', 'di', 'ed');
const anyArrival = (job) =>
  fc.tuple(anyUser, fc.record(job), fc.option(fc.tuple(anyUser, job.priority), { freq: 2 }));
const stepsOf = (job) =>
  fc.array(
    fc.tuple(fc.array(anyArrival(job), { maxLength: 15, size: 'max' }), fc.array(fc.nat(), { maxLength: 6 })),
    {
      minLength: 3,
    },
  );

/** Before each round, containers arrive, some of them wanted by a second user, and some that run end. */
function play(cluster, steps, checkRound) {
  for (const [arrivals, endings] of steps) {
    for (const [user, job, second] of arrivals) {
      const uuid = cluster.submit(user, job);
      if (second) cluster.want(uuid, ...second);
    }
    for (const pick of endings) {
      const running = cluster.running();
      cluster.seconds += 1 + (pick % 97) / 7;
      if (running.length > 0) cluster.end(running[pick % running.length].uuid);
    }
    checkRound();
  }
}

it('in the order `priority`, decides as one queue with no users does', () => {
  const group = fc
    .nat(3)
    .map((n) => ({ id: `g${n}`, reserve: { vcpus: 2 + n, ram: 4, gpus: 0 }, elastic: n === 0 }));
  const job = {
    vcpus: fc.constantFrom(0.5, 1, 2, 5, 9),
    ram: fc.constantFrom(1, 300, 900),
    priority: fc.integer({ min: 1, max: 3 }),
    size: fc.option(fc.nat(2), { nil: undefined }),
    group: fc.oneof({ arbitrary: fc.constant(undefined), weight: 4 }, group),
  };
  fc.assert(
    fc.property(stepsOf(job), (steps) => {
      const cluster = new PlannedCluster([8, 4, 3], { order: 'priority' }, { ada: { weight: 5 } });
      const queue = new Queue();
      // All the members of an application are one user's.
      const owned = steps.map(([arrivals, endings]) => [
        arrivals.map((arrival) => (arrival[1].group ? ['ada', arrival[1]] : arrival)),
        endings,
      ]);
      cluster.onPlan = (plan) => {
        expect(plan).toEqual(schedule(queue, cluster.hosts()));
        for (const { container } of plan.placements) queue.remove(container);
      };
      play(cluster, owned, () => {
        for (const container of cluster.containers.values()) queue.update(container);
        cluster.round();
      });
    }),
  );
});

it.each(['fair', 'share-first'])(
  'in the order `%s`, takes the turns that comparing all users gives',
  (order) => {
    const job = { ram: fc.integer({ min: 1, max: 120 }), priority: fc.integer({ min: 1, max: 2 }) };
    fc.assert(
      fc.property(stepsOf(job), (steps) => {
        const cluster = new PlannedCluster([8], { order, halfLifeSeconds: 20 }, { ada: { weight: 2.5 } });
        play(cluster, steps, () => {
          const shares = cluster.planner.sharesAt(cluster.now, cluster.offers[0].capacity);
          let queued = [...cluster.containers.values()].filter(({ lock }) => !lock);
          const [given, expected] = [new Map(), []];
          while (queued.length > 0 && cluster.running().length + expected.length < 8) {
            const [{ container }] = queued
              .flatMap((each) =>
                wantsOf(each).map(({ user, priority }) => ({
                  container: each,
                  first: { priority, since: each.createdPosition },
                  rank: shares.rankOf(user, given.get(user)),
                })),
              )
              .sort(TURN_ORDERS[order]);
            const wants = wantsOf(container);
            const part = scaleResources(container.resources, 1 / wants.length);
            for (const { user } of wants)
              given.set(user, given.has(user) ? plusResources(given.get(user), part) : part);
            expected.push(container.uuid);
            queued = queued.filter((each) => each !== container);
          }
          expect(cluster.round()).toEqual(expected);
        });
      }),
    );
  },
);
