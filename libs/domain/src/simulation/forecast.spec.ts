import { describe, expect, it } from 'vitest';
import { claimed, id, queued, running, stateAfter } from '../../../../test/support/given';
import { describeHeldBack } from '../insight/held-back';
import { Planner } from '../scheduling/planner';
import { DEFAULT_POLICY } from '../scheduling/policy';
import { timestampOf } from '../values/time';
import { describeExpectedStart, expectedStartOf } from './expected-start';
import { forecastStart } from './forecast';
import { OUTLOOK_LIMITS, outlookFor } from './outlook';

const NOW = Date.UTC(2030, 0, 1);
const offer = { name: 'h', capacity: { vcpus: 1, ram: 1e6, gpus: 0 }, partitions: [] };

/** A scheduler with one CPU. */
class Cluster {
  containers = new Map();

  constructor(policy = {}) {
    this.planner = new Planner({ ...DEFAULT_POLICY, ...policy });
  }

  add(name, user, { ranFor, scheduling, ...resources } = {}) {
    const [type, data] = queued(resources);
    const made = [type, { ...data, runAs: user, scheduling: { ...data.scheduling, ...scheduling } }];
    const state = stateAfter(id('container', name), made, claimed(1), ...(ranFor ? running : []));
    const container = ranFor ? { ...state, startedAt: timestampOf(NOW - ranFor * 1000) } : state;
    this.containers.set(container.uuid, container);
    this.planner.update(container, NOW - (ranFor ?? 0) * 1000);
    return this;
  }

  addMany(count, user, resourcesOf = () => ({})) {
    for (let index = 0; index < count; index++) this.add(`${user}${index}`, user, resourcesOf(index));
    return this;
  }

  outlook(name) {
    const hosts = [{ uuid: id('executor', 1), offer, holdings: [] }];
    const containerOf = (uuid) => this.containers.get(uuid);
    return outlookFor(id('container', name), { planner: this.planner, hosts, containerOf });
  }

  /** In seconds from now, if every container is like ones that ran for `seconds`. */
  forecast(name, seconds, experience = {}) {
    const outlook = JSON.parse(JSON.stringify(this.outlook(name)));
    const runTimes = new Map(
      [...this.containers.keys()].map((uuid) => [uuid, seconds.map((each) => each * 1000)]),
    );
    const steps = forecastStart(outlook, { runTimes, setUp: 0, arrivals: [], period: 0, ...experience }, NOW);
    let step;
    while (!(step = steps.next()).done);
    const { start, place } = step.value;
    const inSeconds = (time) => Math.round((time - NOW) / 1000);
    return { start: start.earliest ? [inSeconds(start.earliest), inSeconds(start.latest)] : start, place };
  }
}

const busy = (policy, options) => new Cluster(policy).add('running', 'ada', { ranFor: 40, ...options });

describe('the expected start', () => {
  it('follows the rest of the running work, and the work ahead', () => {
    expect(busy().addMany(3, 'ada').forecast('ada0', [100])).toEqual({ start: [40, 86], place: 1 });
    expect(busy().addMany(3, 'ada').forecast('ada2', [100])).toEqual({ start: [200, 336], place: 3 });
  });

  it('follows the policy', () => {
    const behindMany = (order) => busy({ order }).addMany(16, 'ada').add('one', 'bob').forecast('one', [100]);
    expect(behindMany('fair')).toEqual({ start: [40, 86], place: 1 });
    expect(behindMany('priority')).toEqual({ start: [1320, 2086], place: 17 });
  });

  it('allows for other users going on as they have', () => {
    const arrivals = [{ uuid: id('container', 'running'), runAs: 'bob', resources: offer.capacity, age: 0 }];
    const { start } = busy().addMany(3, 'ada').forecast('ada2', [100], { arrivals, period: 100_000 });
    expect(start[0]).toBe(200);
    expect(start[1]).toBeGreaterThan(500);
  });

  it('is unknown behind work that has no known end, but the place is not', () => {
    const behind = (options, seconds) => busy({}, options).add('one', 'bob').forecast('one', seconds);
    expect(behind({}, [])).toEqual({ start: 'no-end', place: 1 });
    expect(behind({}, [1]).start).toBe('no-end');
    expect(behind({ scheduling: { endless: true } }, [100]).start).toBe('no-end');
  });

  it('is bounded by a time limit, if nothing like it has run', () => {
    const cluster = busy({}, { scheduling: { maxRunTime: 600 } }).add('one', 'bob');
    expect(cluster.forecast('one', []).start).toEqual([0, 561]);
  });

  it('is unknown past the part of the queue that was looked at', () => {
    const cluster = busy({ order: 'priority' })
      .addMany(OUTLOOK_LIMITS.queued + 1, 'ada')
      .add('one', 'bob');
    expect(cluster.forecast('one', [100]).start).toBe('too-far');
  });

  it('is said as a range, or with the reason why there is none', () => {
    const say = (start) => describeExpectedStart(expectedStartOf(start), NOW);
    expect(say({ earliest: NOW, latest: NOW + 2500 })).toBe(
      'It is expected to start within 3 s, by 2030-01-01T00:00:02Z.',
    );
    expect(say({ earliest: NOW + 200_000, latest: NOW + 336_000 })).toMatch(
      /^It is expected to start in 3 to 6 min,/,
    );
    expect(say('too-far')).toBe('Reprise cannot tell when it will start: too much work is ahead of it.');
  });
});

describe('an outlook', () => {
  it('has only the front of a neighbour’s long queue', () => {
    const cluster = busy().addMany(3000, 'ada').add('one', 'bob');
    expect(cluster.outlook('one').jobs).toHaveLength(1 + OUTLOOK_LIMITS.queued);
    expect(cluster.forecast('one', [100]).start).toEqual([40, 86]);
    expect(cluster.outlook('ada2999')).toBe('too-far');
  });

  it('is not made of too many shapes, or for what is not queued', () => {
    const cluster = busy().addMany(OUTLOOK_LIMITS.queued, 'ada', (index) => ({ ram: 1 + index }));
    expect(cluster.add('one', 'bob').outlook('one')).toBe('too-far');
    expect(cluster.outlook('running')).toBe('not-queued');
  });
});

it('a limit that holds a container back is named, with its use', () => {
  const say = (limit, used) =>
    describeHeldBack({ cause: 'limit', resource: 'vcpus', limit, used, needed: 2 });
  expect(say(1, 0)).toBe("it needs 2 CPUs, and its user's limit is 1 CPU");
  expect(say(4, 3)).toBe("it needs 2 CPUs, and its user's limit is 4 CPUs, with 3 CPUs in use");
  expect(
    describeHeldBack({
      cause: 'limit',
      resource: 'ram',
      limit: 1.5 * 2 ** 30,
      used: 2 ** 29 + 2 ** 28,
      needed: 2 ** 30,
    }),
  ).toBe("it needs 1 GiB of memory, and its user's limit is 1.5 GiB, with 768 MiB in use");
});
