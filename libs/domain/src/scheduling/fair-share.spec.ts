import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PlannedCluster } from '../../../../test/support/planned-cluster';

const usersOf = (uuids) => uuids.map((uuid) => uuid.replace(/\d+$/, ''));

/** A cluster on which Ada has just used one CPU for a minute. */
function afterAdaRan(capacities, policy, users) {
  const cluster = new PlannedCluster(capacities, policy, users);
  cluster.submit('ada', { seconds: 60 });
  cluster.run();
  return cluster;
}

describe('under fair share', () => {
  it("one job after a neighbour's 16 gets the next free CPU", () => {
    const cluster = new PlannedCluster([2]);
    cluster.submitMany(16, 'ada');
    cluster.run(1);
    const one = cluster.submit('bob');
    cluster.run();
    expect(cluster.started.indexOf(one)).toBe(2);
  });

  it('users take turns within one round, by their weights', () => {
    const cluster = new PlannedCluster([8], {}, { ada: { weight: 3 } });
    for (const user of ['ada', 'bob']) cluster.submitMany(10, user);
    expect(usersOf(cluster.round()).join(' ')).toBe('ada bob ada ada ada bob ada ada');
  });

  it('a share is that of the resource of which the user has the most', () => {
    const cluster = new PlannedCluster([{ vcpus: 9, ram: 18 }]);
    cluster.submitMany(9, 'ada', { vcpus: 1, ram: 4 });
    cluster.submitMany(9, 'bob', { vcpus: 3, ram: 1 });
    expect(usersOf(cluster.round()).sort()).toEqual(['ada', 'ada', 'ada', 'bob', 'bob']);
  });

  it('a GPU counts by the part that it is of all GPUs', () => {
    const cluster = new PlannedCluster([{ vcpus: 8, gpus: 2 }]);
    cluster.submit('ada', { gpus: 1 });
    cluster.submitMany(3, 'bob');
    cluster.round();
    for (const user of ['ada', 'bob']) cluster.submit(user);
    expect(usersOf(cluster.round())).toEqual(['bob', 'ada']);
  });

  it('recent use counts when nothing runs', () => {
    const cluster = afterAdaRan([1]);
    for (const user of ['ada', 'bob']) cluster.submit(user);
    expect(usersOf(cluster.round())).toEqual(['bob']);
  });

  it.each([
    [100, 'bob'],
    [300, 'ada'],
  ])('use halves in each half-life: %i s after 60 s of hers, and 10 s of his, %s is next', (pause, next) => {
    const cluster = afterAdaRan([1], { halfLifeSeconds: 100 });
    cluster.run(60 + pause);
    cluster.submit('bob', { seconds: 10 });
    cluster.run();
    for (const user of ['ada', 'bob']) cluster.submit(user);
    expect(usersOf(cluster.round())).toEqual([next]);
  });

  it('a short history gives a newcomer only a small lead on a large cluster', () => {
    const cluster = afterAdaRan(Array(20).fill(50));
    for (const user of ['ada', 'bob']) cluster.submitMany(1000, user);
    cluster.round();
    expect(cluster.running('ada').length).toBeGreaterThan(450);
  });

  it('a new host changes which resource dominates', () => {
    const cluster = new PlannedCluster([{ vcpus: 4, ram: 100 }]);
    cluster.submit('ada', { ram: 90 });
    cluster.submit('bob', { vcpus: 2 });
    cluster.run();
    for (const user of ['ada', 'bob']) cluster.submit(user);
    const next = () => usersOf([cluster.planner.plan(cluster.hosts(), cluster).placements[0].container]);
    expect(next()).toEqual(['bob']);
    cluster.offers.push({ name: 'big', capacity: { vcpus: 1, ram: 10_000, gpus: 0 }, partitions: [] });
    expect(next()).toEqual(['ada']);
  });
});

it.each([
  ['fair', ['ada at 9', 'bob at 5', 'ada at 5', 'bob at 1']],
  ['share-first', ['bob at 5', 'bob at 1', 'ada at 9', 'ada at 5']],
  ['priority', ['ada at 9', 'ada at 5', 'bob at 5', 'bob at 1']],
])('the order %s starts %j', (order, expected) => {
  const cluster = afterAdaRan([1], { order });
  const names = new Map();
  for (const name of ['bob at 1', 'ada at 5', 'bob at 5', 'ada at 9'])
    names.set(cluster.submit(name.slice(0, 3), { priority: Number(name.at(-1)) }), name);
  cluster.run();
  expect(cluster.started.slice(1).map((uuid) => names.get(uuid))).toEqual(expected);
});

describe('a container that several users want', () => {
  it('runs once, at the best turn among them', () => {
    const cluster = afterAdaRan([4]);
    const backlog = cluster.submitMany(3, 'ada');
    cluster.want(backlog[2], 'bob');
    expect(cluster.round()).toEqual([backlog[2], backlog[0], backlog[1]]);
  });

  it("does not get one user's priority together with another's share", () => {
    const cluster = afterAdaRan([1]);
    const [other, shared] = cluster.submitMany(2, 'ada', { priority: 5 });
    cluster.want(shared, 'bob', 1);
    expect(cluster.round()).toEqual([other]);
  });

  it('costs each an equal part, for as long as they want it', () => {
    const cluster = new PlannedCluster([4]);
    const shared = cluster.submit('ada', { vcpus: 2, seconds: 100 });
    const running = () =>
      ['ada', 'bob'].map((user) => cluster.planner.sharesAt(cluster.now).of(user).running);
    cluster.round();
    cluster.want(shared, 'bob');
    expect(running()).toEqual([0.25, 0.25]);
    cluster.want(shared, 'ada', 0);
    expect(running()).toEqual([0, 0.5]);
  });
});

describe('a large job', () => {
  it('keeps its turn while the shares of those who leave its host fall', () => {
    const cluster = new PlannedCluster([8, 2], { halfLifeSeconds: 10 });
    cluster.submit('ada', { vcpus: 2, endless: true });
    cluster.start('ada0', 'host1');
    for (let count = 0; count < 200; count++) cluster.submit('bob', { seconds: 1000 + 130 * (count % 8) });
    cluster.run(1);
    const large = cluster.submit('ada', { vcpus: 8 });
    cluster.run(5000);
    expect(cluster.jobs.get(large).startedAt).toBe(1910);
  });

  it('is the only one of its user that goes before a newcomer', () => {
    const cluster = new PlannedCluster([3, 3, 3, 3]);
    cluster.submitMany(20, 'ada', { vcpus: 2 });
    cluster.run(1);
    const one = cluster.submit('bob', { vcpus: 2 });
    cluster.run();
    expect(cluster.started.indexOf(one)).toBeLessThanOrEqual(5);
  });

  it('starts within a few run times, whatever stream of small jobs its own user and others send', () => {
    const stream = fc.record({
      user: fc.constantFrom('ada', 'bob', 'cy', 'di'),
      weight: fc.integer({ min: 1, max: 3 }),
    });
    fc.assert(
      fc.property(
        fc.constantFrom('fair', 'share-first', 'priority'),
        fc.array(fc.constantFrom(2, 4, 8), { maxLength: 2 }),
        fc.array(stream, { minLength: 1, maxLength: 4 }),
        fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1 }),
        fc.constantFrom(1, 30, 3600),
        (order, hosts, streams, durations, halfLifeSeconds) => {
          const weights = Object.fromEntries(streams.map(({ user, weight }) => [user, { weight }]));
          const cluster = new PlannedCluster([8, ...hosts], { order, halfLifeSeconds }, weights);
          let large;
          // Each stream always has more queued than the hosts can start in one step.
          for (let second = 0; second < 400 && !cluster.started.includes(large); second++) {
            if (second === 10) large = cluster.submit('ada', { vcpus: 8 });
            for (const { user } of streams) {
              const queued = [...cluster.containers.values()].filter(
                (each) => each.runAs === user && !each.lock,
              );
              for (let count = queued.length; count < 10; count++)
                cluster.submit(user, { seconds: durations[cluster.jobs.size % durations.length] });
            }
            cluster.run(second + 1);
          }
          expect(cluster.started).toContain(large);
        },
      ),
      { numRuns: 25 },
    );
  });
});

it("two backlogged users' shares come within 10% of their weights", () => {
  const user = fc.record({
    weight: fc.integer({ min: 1, max: 4 }),
    vcpus: fc.constantFrom(1, 2),
    seconds: fc.integer({ min: 5, max: 20 }),
  });
  fc.assert(
    fc.property(
      fc.constantFrom('fair', 'share-first'),
      fc.array(fc.constantFrom(2, 4, 8), { minLength: 1, maxLength: 3 }),
      fc.constantFrom(600, 3600, 86_400),
      fc.record({ ada: user, bob: user }),
      (order, hosts, halfLifeSeconds, users) => {
        const weights = { ada: { weight: users.ada.weight }, bob: { weight: users.bob.weight } };
        const cluster = new PlannedCluster(hosts, { order, halfLifeSeconds }, weights);
        const cpus = hosts.reduce((a, b) => a + b);
        const until = 8000 / cpus;
        for (const [name, { vcpus, seconds }] of Object.entries(users))
          cluster.submitMany(Math.ceil(8000 / vcpus / seconds), name, { vcpus, seconds });
        cluster.run(until);

        const used = { ada: 0, bob: 0 };
        for (const { user: name, startedAt = until, endsAt = until } of cluster.jobs.values())
          used[name] += (Math.min(endsAt, until) - startedAt) * users[name].vcpus;
        for (const [name, { weight }] of Object.entries(users)) {
          const due = weight / (users.ada.weight + users.bob.weight);
          expect(Math.abs(used[name] / (used.ada + used.bob) / due - 1)).toBeLessThan(0.1);
        }
      },
    ),
    { numRuns: 15 },
  );
});
