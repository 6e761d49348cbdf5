import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { id, locked, queued, stateAfter } from '../../../../test/support/given';
import { timestampOf } from '../values/time';
import { Planner } from './planner';
import { DEFAULT_POLICY, SCHEDULING_ORDERS } from './policy';

const START = Date.UTC(2030, 0, 1);

/** Hosts of the given CPUs under a planner. Jobs run until they are preempted, and each is then queued again. */
class Cluster {
  now = START;
  containers = new Map();
  preemptions = [];
  made = 0;

  constructor(cpus, policy = {}) {
    this.planner = new Planner({ ...DEFAULT_POLICY, preemption: true, ...policy });
    this.offers = cpus.map((vcpus) => ({ capacity: { vcpus, ram: 10_000, gpus: 0 }, partitions: [] }));
  }

  submit(name, { user = 'ada', priority = 1, vcpus = 1, preemptible = true } = {}) {
    const [type, data] = queued({ vcpus, ram: 1 });
    const claim = {
      request: id('request', 1),
      priority,
      preview: false,
      ...(preemptible && { preemptible }),
    };
    const uuid = id('container', this.made++);
    this.put({ ...stateAfter(uuid, [type, { ...data, runAs: user }], ['ContainerClaimed', claim]), name });
    return this;
  }

  /** Submits a job that finds room, and lets `seconds` pass. */
  run(name, settings, seconds = 10) {
    this.submit(name, settings).round();
    this.now += seconds * 1000;
    return this;
  }

  put(container) {
    this.containers.set(container.uuid, container);
    this.planner.update(container, this.now);
  }

  /** Plans and records rounds until one changes nothing. Gives the names of the jobs that were told to stop. */
  round() {
    const hosts = this.offers.map((offer, index) => ({
      uuid: String(index),
      offer,
      holdings: [...this.containers.values()].filter(({ lock }) => lock?.holder === String(index)),
    }));
    const { placements, evictions } = this.planner.plan(hosts, { now: this.now });
    for (const { container, executor } of placements) {
      const lock = { ...locked[1], holder: executor };
      this.put({
        ...this.containers.get(container),
        status: 'Running',
        lock,
        startedAt: timestampOf(this.now),
      });
    }
    for (const { container } of evictions)
      this.put({ ...this.containers.get(container), stopping: true, evicted: true });
    const names = evictions.map(({ container }) => this.containers.get(container).name);
    this.preemptions.push(...names);
    return placements.length + evictions.length > 0 ? [...names, ...this.round()].sort() : [];
  }

  /** Ends the jobs that were told to stop, one at a time. Each one's retry is queued before the next round. */
  endGrace() {
    for (const each of [...this.containers.values()].filter(({ stopping }) => stopping)) {
      this.put({ ...each, status: 'Cancelled', lock: null, stopping: false });
      this.submit(each.name, {
        user: each.runAs,
        priority: each.priority,
        vcpus: each.resources.vcpus,
      }).round();
    }
    return this;
  }

  get running() {
    return [...this.containers.values()]
      .filter(({ lock }) => lock)
      .map(({ name }) => name)
      .sort();
  }
}

describe('preemption by priority', () => {
  const full = (policy) => new Cluster([2], policy).run('old').run('new');

  it('stops the job that loses least, and gives its room to the waiting one', () => {
    const cluster = full().submit('urgent', { priority: 2 });

    expect(cluster.round()).toEqual(['new']);
    expect(cluster.endGrace().running).toEqual(['old', 'urgent']);
  });

  it('stops nothing more during the grace period', () => {
    const cluster = full().submit('urgent', { priority: 2 });
    cluster.round();
    cluster.now += 5000;

    expect(cluster.round()).toEqual([]);
  });

  it('is off by default', () => {
    expect(full({ preemption: DEFAULT_POLICY.preemption }).submit('urgent', { priority: 2 }).round()).toEqual(
      [],
    );
  });

  it('spares equal priorities, and jobs that do not allow it', () => {
    expect(full().submit('equal').round()).toEqual([]);
    const cluster = new Cluster([2]).run('old').run('new', { preemptible: false });
    expect(cluster.submit('urgent', { priority: 2 }).round()).toEqual(['old']);
  });

  it('stops nothing if that would not make enough room', () => {
    const cluster = new Cluster([2]).run('low').run('high', { priority: 9 });

    expect(cluster.submit('wide', { priority: 2, vcpus: 2 }).round()).toEqual([]);
  });

  it('stops nothing for work that is at its limit', () => {
    const cluster = new Cluster([2]).run('first', { user: 'bob' }).run('other');
    cluster.planner.setUser('bob', { limits: { vcpus: 1 } });

    expect(cluster.submit('second', { user: 'bob', priority: 2 }).round()).toEqual([]);
  });

  it('stops nothing whose room would be held for a larger job', () => {
    const cluster = new Cluster([2]).run('low').run('fixed', { preemptible: false });

    expect(
      cluster.submit('wide', { priority: 3, vcpus: 2 }).submit('narrow', { priority: 2 }).round(),
    ).toEqual([]);
  });

  it('chooses the host with the least loss', () => {
    const cluster = new Cluster([2, 2]).run('long', { vcpus: 2 }, 100).run('a').run('b');

    expect(cluster.submit('wide', { priority: 2, vcpus: 2 }).round()).toEqual(['a', 'b']);
  });

  it('prefers one larger job to several that lose more together', () => {
    const cluster = new Cluster([6])
      .run('a', {}, 0)
      .run('b', {}, 0)
      .run('c', {}, 5)
      .run('wide', { vcpus: 3 }, 10);

    expect(cluster.submit('urgent', { priority: 2, vcpus: 3 }).round()).toEqual(['wide']);
  });

  it('keeps the room from a retry while another victim is still stopping', () => {
    const cluster = new Cluster([4, 3])
      .run('fixed', { vcpus: 2, preemptible: false })
      .run('a')
      .run('b')
      .run('c')
      .run('d');
    cluster.submit('wide', { priority: 2, vcpus: 3 });

    const stopped = cluster.round();

    expect(cluster.endGrace().running).toContain('wide');
    expect(cluster.preemptions.sort()).toEqual(stopped);
  });
});

describe('preemption by share', () => {
  function afterNewcomer(policy, weight = 1) {
    const cluster = new Cluster([4], policy).run('a1').run('a2').run('a3').run('a4');
    cluster.planner.setUser('bob', { limits: { weight } });
    for (const name of ['b1', 'b2', 'b3', 'b4']) cluster.submit(name, { user: 'bob' });
    cluster.round();
    return cluster.endGrace().running;
  }

  it('goes as far as equal shares', () => {
    expect(afterNewcomer()).toEqual(['a1', 'a2', 'b1', 'b2']);
  });

  it('follows weights', () => {
    expect(afterNewcomer({}, 3)).toEqual(['a1', 'b1', 'b2', 'b3']);
  });

  it('does not happen in the order of priority alone', () => {
    expect(afterNewcomer({ order: 'priority' })).toEqual(['a1', 'a2', 'a3', 'a4']);
  });

  it("is the only way to stop another user's job when share comes first", () => {
    const cluster = new Cluster([2], { order: 'share-first' })
      .run('ada')
      .run('bob', { user: 'bob', preemptible: false });

    expect(cluster.submit('urgent', { user: 'bob', priority: 1000 }).round()).toEqual([]);
  });
});

it('never goes round in circles, and overcommits no host', () => {
  const job = fc.record({
    user: fc.constantFrom('ada', 'bob', 'eve'),
    priority: fc.integer({ min: 1, max: 3 }),
    vcpus: fc.integer({ min: 1, max: 3 }),
    preemptible: fc.constantFrom(true, true, true, false),
  });
  const cpus = fc.array(fc.integer({ min: 2, max: 6 }), { minLength: 1, maxLength: 3 });
  let preemptions = 0;
  fc.assert(
    fc.property(
      cpus,
      fc.constantFrom(...SCHEDULING_ORDERS),
      fc.array(job, { maxLength: 16, size: 'max' }),
      (hosts, order, jobs) => {
        const cluster = new Cluster(hosts, { order, halfLifeSeconds: 60 });
        jobs.forEach((settings, index) => cluster.run(String(index), settings).endGrace());
        preemptions += cluster.preemptions.splice(0).length;

        // Past use decays meanwhile, so a late preemption can be right. A circle would have one at every step.
        for (let step = 0; step < 20; step++) {
          cluster.now += 60_000;
          cluster.round();
          cluster.endGrace();
        }

        for (const name of cluster.preemptions)
          expect(cluster.preemptions.filter((each) => each === name).length).toBeLessThanOrEqual(2);
        const held = [...cluster.containers.values()].filter(({ lock }) => lock);
        hosts.forEach((capacity, index) => {
          const here = held.filter(({ lock }) => lock.holder === String(index));
          expect(here.reduce((sum, { resources }) => sum + resources.vcpus, 0)).toBeLessThanOrEqual(capacity);
        });
      },
    ),
    { numRuns: 100 },
  );
  expect(preemptions).toBeGreaterThan(50);
});
