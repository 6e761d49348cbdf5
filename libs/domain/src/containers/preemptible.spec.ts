import { describe, expect, it } from 'vitest';
import {
  claimed,
  committed,
  completion,
  given,
  id,
  locked,
  NOW,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { updateClaim } from '../reuse/claims';
import { MAX_EXCUSES, MAX_PREEMPTIONS } from '../reuse/retries';
import { nextStep } from '../reuse/settlement';
import { cancel, evict, MAX_LOCKS, unlock } from './lifecycle';
import { wasPreempted } from './preemptible';

const claim = (request) => ({ request: id('request', request), priority: 1, preview: false });
const allowedBy = (request) => ['ContainerClaimed', { ...claim(request), preemptible: true }];
const evicted = ['ContainerEvicted', { makesWayFor: 'other' }];
const preempt = (container) => evict(container, 'other');

function requestAfter(excuses, overrides = {}) {
  const assigned = (excuse) => ['RequestAssigned', { container: id('container', 1), reused: false, excuse }];
  const attributes = { scheduling_parameters: { preemptible: true }, ...overrides };
  return stateAfter(id('request', 1), ...committed(1, attributes), assigned(), ...excuses.map(assigned));
}

describe('preempting a container', () => {
  it('tells it to stop, once, if every request on it allows that', () => {
    given(queued(), allowedBy(1), allowedBy(2), ...running)
      .when(preempt)
      .then(evicted);
    given(queued(), allowedBy(1), ...running, evicted)
      .when(preempt)
      .then();
  });

  it('does nothing while a request that does not allow it has joined', () => {
    const joined = [queued(), allowedBy(1), ...running, claimed(1, id('request', 2))];
    given(...joined)
      .when(preempt)
      .then();
    given(...joined, ['ContainerReleased', { request: id('request', 2) }])
      .when(preempt)
      .then(evicted);
  });

  it('leaves a parent alone', () => {
    given(queued(), allowedBy(1), ...running, ['ContainerChildOpened', { request: id('request', 2) }])
      .when(preempt)
      .then();
  });

  it('says why it was cancelled', () => {
    given(queued(), allowedBy(1), ...running, evicted)
      .when((container) => cancel(container, 'lock', { cause: 'stopped' }))
      .then([
        'ContainerCancelled',
        { error: 'It was preempted, to make room for other work.', cause: 'stopped' },
      ]);
  });

  it('puts one that has not started back in the queue, however often it was locked', () => {
    const locks = Array(MAX_LOCKS)
      .fill([locked, ['ContainerUnlocked', { reason: '' }]])
      .flat();
    given(queued(), allowedBy(1), ...locks, locked, evicted)
      .when((container) => unlock(container, 'lock', 'stopped'))
      .then(['ContainerUnlocked', { reason: 'stopped' }]);
  });

  it('does not count if it finished first', () => {
    const history = [queued(), allowedBy(1), ...running, evicted, ['ContainerCompleted', completion(0)]];
    expect(wasPreempted(stateAfter(id('container', 1), ...history))).toBe(false);
  });
});

describe('a preemptible request', () => {
  const claimAfter = (excuses) =>
    given(queued()).when((container) => updateClaim(container, requestAfter(excuses)));

  it('loses none of its attempts', () => {
    const history = [
      queued(),
      allowedBy(1),
      ...running,
      evicted,
      ['ContainerCancelled', { cause: 'stopped' }],
    ];
    const request = requestAfter(['preempted'], { container_count_max: 1 });

    expect(nextStep({ request, container: stateAfter(id('container', 1), ...history), now: NOW })).toEqual({
      do: 'assign',
      mayCreate: true,
      excuse: 'preempted',
    });
  });

  it('allows only so many preemptions', () => {
    claimAfter(Array(MAX_PREEMPTIONS - 1).fill('preempted')).then(allowedBy(1));
    claimAfter(Array(MAX_PREEMPTIONS).fill('preempted')).then(['ContainerClaimed', claim(1)]);
  });

  it('allows none that would use an attempt', () => {
    claimAfter(Array(MAX_EXCUSES).fill('executor-stopped')).then(['ContainerClaimed', claim(1)]);
  });
});
