import { describe, expect, it } from 'vitest';
import { id } from '../../../../test/support/given';
import { nameIn, RecordedLog, secondsAt } from '../../../../test/support/recorded-log';

const oneCpu = () => new RecordedLog().host('h1');
const more = (count = 1, vcpus = 1) => ({
  addedHosts: [{ count, capacity: { vcpus, ram: 1000, gpus: 0 }, partitions: [] }],
});
const reasonsIn = (report) =>
  Object.fromEntries(report.never_started.map(({ request, reason }) => [nameIn(request), reason]));

/** Bob's job waited behind all three of Ada's, as it does in the order `priority`. */
const backlog = () =>
  oneCpu().job('a1', 0, 10).job('a2', 10, 20).job('a3', 20, 30).job('b1', 30, 40, { user: 'bob', at: 1 });

describe('a simulation', () => {
  it('repeats the log under the settings that made it', () => {
    const report = backlog().simulate({ policy: { order: 'priority' } });
    expect(report.starts).toEqual({ a1: 0, a2: 10, a3: 20, b1: 30 });
    expect(report.simulated).toEqual(report.recorded);
    expect(report.recorded).toMatchObject({ started: 4, median_wait_seconds: 10, p95_wait_seconds: 29 });
    expect(report.recorded.use).toEqual({ vcpus: 1, ram: 0.1, gpus: null });
    expect(secondsAt(report.recorded.finished_at)).toBe(40);
  });

  it('gives each user’s waits under another order', () => {
    const { starts, users } = backlog().simulate();
    expect(starts).toEqual({ a1: 0, b1: 10, a2: 20, a3: 30 });
    expect(users).toMatchObject([
      { username: 'ada', recorded: { median_wait_seconds: 10 }, simulated: { median_wait_seconds: 20 } },
      { username: 'bob', recorded: { p95_wait_seconds: 29 }, simulated: { p95_wait_seconds: 9 } },
    ]);
  });

  it('takes the scheduler as long as it really took to answer', () => {
    const log = oneCpu().job('a', 0.03, 10).job('b', 10.5, 20).job('c', 20.01, 30);
    expect(log.simulate().starts).toEqual({ a: 0.03, b: 10.5, c: 20.01 });
  });

  it('leaves to the next round what the real one was too early to see', () => {
    const log = new RecordedLog().host('h1', { vcpus: 2 }).job('a', 0, 10).job('b', 0, 10.01);
    log.job('c', 10.02, 20).job('d', 10.04, 20);
    expect(log.simulate().starts).toMatchObject({ c: 10.02, d: 10.04 });
  });

  it('tries weights', () => {
    const log = oneCpu();
    for (const n of [0, 1, 2, 3])
      log.job(`a${n}`, 20 * n, 20 * n + 10).job(`b${n}`, 20 * n + 10, 20 * n + 20, { user: 'bob' });
    expect(Object.keys(log.simulate({ limits: { bob: { weight: 10 } } }).starts).join(' ')).toBe(
      'a0 b0 b1 b2 b3 a1 a2 a3',
    );
  });

  it('tries other hosts', () => {
    const report = backlog().simulate({ ...more(1, 4), removedHosts: ['h1'] });
    expect(report.starts).toEqual({ a1: 0, a2: 0, a3: 0, b1: 1 });
    expect(secondsAt(report.simulated.finished_at)).toBe(11);
    expect(report.hosts).toMatchObject([
      { name: 'h1', recorded: { vcpus: 1 }, simulated: null },
      { name: 'added-1', recorded: null, simulated: { vcpus: 0.9091 } },
    ]);
  });

  it('lets a user’s own limit win over that for every user', () => {
    const limits = { '*': { vcpus: 0 }, ada: { vcpus: 2 } };
    const report = backlog().simulate({ ...more(3), limits });
    expect(report.starts).toEqual({ a1: 0, a2: 0, a3: 10 });
    expect(reasonsIn(report)).toEqual({ b1: expect.stringMatching(/limit/) });
  });

  it('uses today’s limits, or those of each moment', () => {
    const log = new RecordedLog()
      .host('h1', { vcpus: 2 })
      .user('ada', { vcpus: 1 })
      .job('a', 0, 10)
      .job('b', 5, 15);
    log.add(5, 'user', 'ada', 'UserLimited', { limits: {} }).users.get('ada').limits = {};
    expect(log.simulate().starts).toEqual({ a: 0, b: 0 });
    expect(log.simulate({ recordedLimits: true }).starts).toEqual({ a: 0, b: 5 });
    expect(log.simulate().limits_changed).toBe(true);
    expect(log.simulate({ recordedLimits: true }).limits_changed).toBe(false);
  });

  it('does not mention limits that were replaced before their user’s work arrived', () => {
    const log = oneCpu().user('ada', { vcpus: 1 });
    log.add(5, 'user', 'ada', 'UserLimited', { limits: {} }).users.get('ada').limits = {};
    expect(log.job('a', 6, 10, { at: 6 }).simulate().limits_changed).toBe(false);
  });

  it('lowers priorities to a limit that is tried', () => {
    const log = oneCpu().job('a', 10, 20).job('b', 0, 10, { user: 'bob', priority: 9 });
    expect(log.simulate({ limits: { bob: { maxPriority: 1 } } }).starts).toEqual({ a: 0, b: 10 });
  });
});

describe('dependencies', () => {
  it('follow the simulated end of what they wait for', () => {
    const log = oneCpu()
      .job('x', 0, 10)
      .job('a', 10, 20)
      .job('b', 21, 30, { after: ['a'], ready: 21 });
    const report = log.simulate(more());
    expect(report.starts).toEqual({ x: 0, a: 0, b: 11 });
    expect(report.simulated.p95_wait_seconds).toBe(1);
  });

  it('keep to not_before', () => {
    const log = oneCpu()
      .job('x', 0, 10)
      .job('a', 10, 20)
      .job('b', 20, 30, { after: ['a'], notBefore: 15, ready: 20 });
    expect(log.simulate(more()).starts.b).toBe(15);
  });

  it('move a parent’s children, and its end, with their starts', () => {
    const log = oneCpu().job('x', 0, 10).job('p', 10, 33);
    log.job('c1', 12, 22, { at: 12, parent: 'p' }).job('c2', 22, 32, { at: 12, parent: 'p' });
    expect(log.simulate().simulated).toEqual(log.simulate().recorded);
    const report = log.simulate(more(2));
    expect(report.starts).toEqual({ x: 0, p: 0, c1: 2, c2: 2 });
    expect(secondsAt(report.simulated.finished_at)).toBe(13);
  });

  it('turn a reused result into a wait, if its container has not finished', () => {
    const log = new RecordedLog().host('h1', { vcpus: 2 }).job('x', 0, 10).job('a', 0, 10);
    log.submit('again', { at: 11, container: 'a', user: 'bob' }).finalise('again', 11);
    log.job('b', 11, 12, { at: 11, after: ['again'], ready: 11 });
    const report = log.simulate({ ...more(), removedHosts: ['*'] });
    expect(report.starts).toEqual({ x: 0, a: 10, b: 20 });
    expect(report.users[1]).toMatchObject({ recorded: { started: 0 }, simulated: { started: 1 } });
  });

  it('run a joined container once, at the best priority of its requests', () => {
    const log = oneCpu().job('x', 0, 10).job('a', 20, 30).job('shared', 10, 20);
    log.submit('join', { at: 1, container: 'shared', priority: 5 }).finalise('join', 20);
    expect(log.simulate().starts).toEqual({ x: 0, shared: 10, a: 20 });
  });

  it('queue a retry when its first attempt has failed', () => {
    const log = oneCpu().job('x', 0, 10).submit('a').start('a', 10);
    log.add(13, 'container', 'a', 'ContainerCancelled', { cause: 'failed' });
    log.assign('a', { at: 13, container: 'a2' }).ran('a2', 13, 20, { request: 'a' });
    expect(log.simulate(more()).starts).toEqual({ x: 0, a: 0, a2: 3 });
  });
});

describe('what users changed', () => {
  it('includes priorities', () => {
    const log = backlog().add(5, 'request', 'a3', 'RequestPrioritised', { priority: 9 });
    expect(log.simulate().starts).toMatchObject({ a3: 10, b1: 20 });
  });

  it('includes a preview’s place in the queue', () => {
    const log = oneCpu()
      .job('x', 0, 10)
      .job('preview', 10, 20, { priority: 0, at: 1 })
      .job('a', 20, 30, { at: 2 });
    log.add(3, 'request', 'preview', 'RequestPrioritised', { priority: 1 });
    expect(log.simulate().starts).toEqual({ x: 0, preview: 10, a: 20 });
  });

  it('includes a cancellation, before which a container runs for as long as like ones', () => {
    const log = oneCpu().job('x', 0, 10).submit('a').add(4, 'request', 'a', 'RequestCancelled');
    log.add(4, 'container', 'a', 'ContainerDropped').finalise('a', 4).job('b', 10, 20, { at: 1 });
    expect(reasonsIn(log.simulate())).toEqual({ a: 'it is cancelled before its turn comes' });
    expect(log.simulate(more())).toMatchObject({ starts: { a: 0, b: 4 }, estimated_run_times: 1 });
  });

  it('leaves out of the finishing time a request that is cancelled before it starts', () => {
    const log = oneCpu().submit('a').add(4, 'request', 'a', 'RequestCancelled');
    log.add(4, 'container', 'a', 'ContainerDropped').finalise('a', 4);
    expect(log.simulate({ removedHosts: ['h1'] }).simulated).toMatchObject({
      never_started: 1,
      finished_at: null,
    });
  });
});

describe('hosts', () => {
  /** The second host is lost at 5, under a job that then takes 20 seconds on the first. */
  const lostHost = () => {
    const log = oneCpu().host('h2').job('x', 0, 10).submit('a').start('a', 0, 'h2');
    log
      .add(5, 'executor', 'h2', 'ExecutorLost')
      .add(5, 'container', 'a', 'ContainerCancelled', { cause: 'executor-lost' });
    return log.assign('a', { at: 5, container: 'a2' }).ran('a2', 10, 30, { request: 'a' });
  };

  it('come and go as they did', () => {
    const report = lostHost().simulate();
    expect(report.starts).toEqual({ x: 0, a: 0, a2: 10 });
    expect(report.simulated).toEqual({ ...report.recorded, interrupted: 1 });
  });

  it('need no retry for a run that is not interrupted', () => {
    const report = lostHost().simulate({ ...more(), removedHosts: ['h2'] });
    expect(report.starts).toEqual({ x: 0, a: 0 });
    expect(secondsAt(report.simulated.finished_at)).toBe(20);
  });

  it('make a container run again if its host goes', () => {
    const log = oneCpu()
      .host('h2', { at: 0 })
      .add(5, 'executor', 'h2', 'ExecutorLost')
      .job('x', 0, 10)
      .job('a', 10, 20);
    const { starts, simulated } = log.simulate();
    expect([starts.a, simulated.interrupted, secondsAt(simulated.finished_at)]).toEqual([0, 1, 20]);
  });

  it('take nothing while they are drained', () => {
    const log = oneCpu()
      .add(0, 'executor', 'h1', 'ExecutorDrained')
      .add(60, 'executor', 'h1', 'ExecutorUndrained');
    expect(log.job('a', 60, 70).simulate().starts).toEqual({ a: 60 });
  });

  it('keep room for a whole application, until it is stopped', () => {
    const group = { id: id('application', 1), reserve: { vcpus: 2, ram: 200, gpus: 0 }, elastic: false };
    const log = new RecordedLog()
      .host('h1', { vcpus: 2 })
      .submit('web', { scheduling: { group, endless: true } });
    log.start('web', 0).job('a', 52, 60, { at: 1 }).add(50, 'request', 'web', 'RequestCancelled');
    log
      .add(50, 'container', 'web', 'ContainerStopRequested')
      .add(52, 'container', 'web', 'ContainerCancelled', { cause: 'stopped' });
    expect(log.simulate().starts).toEqual({ web: 0, a: 52 });
  });
});

describe('a span', () => {
  it('begins with the work that was running and waiting, and with recent use', () => {
    const report = backlog().simulate({ since: 15 });
    expect(report.starts).toEqual({ b1: 20, a3: 30 });
    expect([report.requests, secondsAt(report.since)]).toEqual([2, 15]);
  });

  it('keeps no work that ended long before it', () => {
    expect(backlog().simulate({ since: 25, memory: 6 })).toMatchObject({ held: 3, starts: { b1: 30 } });
  });

  it('has later work compete with its own, uncounted', () => {
    const log = oneCpu().job('a1', 0, 10).job('a2', 20, 30).job('b1', 10, 20, { user: 'bob', at: 5 });
    const report = log.job('late', 100, 110, { at: 100 }).simulate({ until: 2 });
    expect(report).toMatchObject({ requests: 2, held: 3, simulated: report.recorded });
  });
});

describe('work that never starts', () => {
  it('is counted and named, with what depends on it', () => {
    const log = new RecordedLog().host('h1', { vcpus: 4 }).job('big', 0, 10, { vcpus: 4 });
    log
      .job('child', 1, 2, { at: 1, parent: 'big' })
      .job('next', 10, 20, { after: ['big'], ready: 10 })
      .job('small', 20, 30, { at: 20 });
    const report = log.simulate({ ...more(), removedHosts: ['*'] });
    expect([report.recorded.never_started, report.simulated.never_started]).toEqual([0, 3]);
    expect(reasonsIn(report)).toEqual({
      big: 'it needs 4 for vcpus, and no executor has more than 1',
      child: `its parent, ${id('container', 'big')}, never gets as far as making it`,
      next: `it waits for ${id('request', 'big')}, which never finishes`,
    });
  });

  it('includes what the log has no plan for', () => {
    const report = oneCpu().submit('later', { notBefore: 1000 }).simulate();
    expect(reasonsIn(report).later).toMatch(/still waiting where the log ends/);
    expect(report.recorded).toMatchObject({ never_started: 1, finished_at: null });
  });
});

describe('preemption', () => {
  const urgent = (options) =>
    oneCpu().job('long', 0, 100, options).job('urgent', 100, 110, { at: 10, priority: 9 });
  const on = { policy: { preemption: true } };

  it('stops a preemptible container, which then begins again', () => {
    const { starts, simulated } = urgent({ preemptible: true }).simulate(on);
    expect([starts.urgent, simulated.interrupted, secondsAt(simulated.finished_at)]).toEqual([10, 1, 120]);
    expect(urgent().simulate(on).starts.urgent).toBe(100);
  });

  it('is undone, if it is turned off', () => {
    const log = oneCpu()
      .submit('long', { preemptible: true })
      .start('long', 0)
      .job('urgent', 10, 20, { at: 10, priority: 9 });
    log
      .add(10, 'container', 'long', 'ContainerEvicted')
      .add(10, 'container', 'long', 'ContainerCancelled', { cause: 'stopped' });
    log.assign('long', { at: 10, container: 'again' }).ran('again', 20, 120, { request: 'long' });
    expect(log.simulate(on).starts).toEqual({ long: 0, urgent: 10, again: 20 });
    expect(log.simulate().starts).toEqual({ long: 0, urgent: 100 });
  });
});

it('a parent whose host goes waits for the same children when it runs again', () => {
  const log = oneCpu().host('h2', { at: 6 }).add(5, 'executor', 'h1', 'ExecutorLost');
  log.job('p', 0, 30).job('c', 2, 22, { at: 2, parent: 'p' });
  const { simulated } = log.simulate();
  expect([simulated.never_started, simulated.interrupted, secondsAt(simulated.finished_at)]).toEqual([
    0, 2, 36,
  ]);
});
