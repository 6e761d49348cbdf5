import { describe, it } from 'vitest';
import {
  cancelled,
  claimed,
  completion,
  exited,
  given,
  id,
  locked,
  queued,
  running,
} from '../../../../test/support/given';
import { forbidden, invalid } from '../values/refusal';
import {
  cancel,
  complete,
  evict,
  handBack,
  lock,
  MAX_LOCKS,
  report,
  revoke,
  start,
  unlock,
} from './lifecycle';

const wanted = [queued(), claimed(1)];
const content = { hash: `${'a'.repeat(32)}+50`, files: 1, bytes: 1 };

describe('locking', () => {
  const locking = (container) => lock(container, locked[1]);
  const unlocking = (container) => unlock(container, 'lock', 'No disk.');
  const unlocked = ['ContainerUnlocked', { reason: 'No disk.' }];

  it('needs a queued container that somebody wants', () => {
    given(...wanted)
      .when(locking)
      .then(locked);
    given(...wanted, locked)
      .when(locking)
      .then(invalid('state', 'a Locked container cannot become Locked'));
    given(queued(), claimed(0))
      .when(locking)
      .then(invalid('priority', 'a container with priority 0 cannot be locked'));
  });

  it('is given up after too many tries', () => {
    const tries = Array.from({ length: MAX_LOCKS - 1 }, () => [locked, unlocked]).flat();
    const error = 'Gave up after 10 attempts to start it. The last: No disk.';
    given(...wanted, ...tries.slice(2), locked)
      .when(unlocking)
      .then(unlocked);
    given(...wanted, ...tries, locked)
      .when(unlocking)
      .then(['ContainerCancelled', { cause: 'failed', error }]);
  });

  it('ends when the executor hands the container back, by cancelling it if its start was recorded', () => {
    const handingBack = (container) => handBack(container, 'lock', 'No disk.');
    given(...wanted, locked)
      .when(handingBack)
      .then(unlocked);
    given(...wanted, ...running)
      .when(handingBack)
      .then(['ContainerCancelled', { cause: 'failed', error: 'No disk.' }]);
  });

  it('is not undone once the container has started', () => {
    given(...wanted, ...running)
      .when(unlocking)
      .then(invalid('state', 'a Running container cannot become Queued'));
  });
});

describe('one container, one start', () => {
  const starting = (container) => start(container, 'lock');
  const revoking = (executor) => (container) => revoke(container, id('executor', executor), 'Silent.');

  it('records nothing when the holder asks again', () => {
    given(...wanted, locked)
      .when(starting)
      .then(['ContainerStarted']);
    given(...wanted, ...running)
      .when(starting)
      .then();
  });

  it('starts nothing that nobody wants', () => {
    given(...wanted, locked, claimed(0))
      .when(starting)
      .then(invalid('priority', 'a container with priority 0 cannot start'));
  });

  it("requeues a lost executor's container only if it has not started", () => {
    given(...wanted, locked)
      .when(revoking(1))
      .then(['ContainerUnlocked', { reason: 'Silent.' }]);
    given(...wanted, ...running)
      .when(revoking(1))
      .then(['ContainerCancelled', { cause: 'executor-lost', error: 'Silent.' }]);
    given(...wanted, ...running)
      .when(revoking(2))
      .then();
  });

  it.each([
    ['an earlier lock', running, 'earlier'],
    ['a lease that has ended', [...running, cancelled], 'lock'],
    ['a container that is complete', exited(0), 'lock'],
  ])('refuses every report under %s', (_, history, auth) => {
    const refusal = forbidden(`the lock on ${id('container', 1)} is not, or no longer, yours`);
    const { when } = given(...wanted, ...history);
    when((container) => start(container, auth)).then(refusal);
    when((container) => report(container, auth, { progress: 1 })).then(refusal);
    when((container) => complete(container, auth, completion(0))).then(refusal);
    when((container) => cancel(container, auth, { cause: 'failed' })).then(refusal);
  });
});

describe('a report', () => {
  const reporting = (reported) => (container) => report(container, 'lock', reported);
  const runtimeStatus = { a: 'b' };

  it('records only what is new', () => {
    const { when } = given(...wanted, ...running, ['ContainerReported', { progress: 0.5 }]);
    when(reporting({ progress: 0.5 })).then();
    when(reporting({ progress: 0.5, runtimeStatus })).then(['ContainerReported', { runtimeStatus }]);
  });

  it('sets only runtime_status before the start', () => {
    const { when } = given(...wanted, locked);
    when(reporting({ runtimeStatus })).then(['ContainerReported', { runtimeStatus }]);
    when(reporting({ progress: 0.5 })).then(
      invalid('state', 'only runtime_status can be set before the container is Running'),
    );
  });
});

describe('ending', () => {
  const completing = (container) => complete(container, 'lock', completion(0));
  const cancelling = (container) => cancel(container, null, { cause: 'stopped' });

  it('completes only a container that has started', () => {
    given(...wanted, ...running)
      .when(completing)
      .then(['ContainerCompleted', completion(0)]);
    given(...wanted, locked)
      .when(completing)
      .then(invalid('state', 'a Locked container cannot become Complete'));
  });

  it('keeps the output that the container named for itself', () => {
    given(...wanted, ...running, ['ContainerReported', { output: content }])
      .when(completing)
      .then(['ContainerCompleted', { ...completion(0), output: content }]);
  });

  it('gives a cancelled container the log that was saved so far', () => {
    given(...wanted, ...running, ['ContainerReported', { partialLog: content }])
      .when(cancelling)
      .then(['ContainerCancelled', { cause: 'stopped', log: content }]);
  });

  it('does not cancel a container that has ended', () => {
    given(...wanted, ...exited(0))
      .when(cancelling)
      .then(invalid('state', 'a Complete container cannot become Cancelled'));
  });
});

it('an elastic container is evicted once, and only while an executor holds it', () => {
  const [type, data] = queued();
  const elastic = [
    type,
    { ...data, scheduling: { ...data.scheduling, group: { id: 'group', elastic: true } } },
  ];
  const waiting = [elastic, claimed(1)];
  const evicting = (container) => evict(container, 'other');
  const evicted = ['ContainerEvicted', { makesWayFor: 'other' }];
  given(...waiting, ...running)
    .when(evicting)
    .then(evicted);
  given(...waiting, ...running, evicted)
    .when(evicting)
    .then();
  given(...waiting)
    .when(evicting)
    .then();
});
