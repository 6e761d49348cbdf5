import { describe, expect, it } from 'vitest';
import {
  cancelled,
  claimed,
  completion,
  exited,
  summaryOf,
  given,
  id,
  locked,
  queued,
  running,
} from '../../../../test/support/given';
import { cancel, complete, lock, MAX_LOCKS, report, revoke, start, unlock } from './lifecycle';

const container = (...history) => given(id('container', 1), queued(), claimed(1), ...history);
const FENCED = expect.stringContaining('is not, or no longer, yours');

describe('locking', () => {
  it('needs a queued container that somebody wants', () => {
    const wanted = { holder: 'a', auth: 'b' };
    expect(lock(container(), wanted)).toStrictEqual([{ type: 'ContainerLocked', data: wanted }]);
    expect(summaryOf(lock(container(locked), wanted))).toBe('state: a Locked container cannot become Locked');
    expect(summaryOf(lock(container(claimed(0)), wanted))).toBe(
      'priority: a container with priority 0 cannot be locked',
    );
  });

  it('is given up after too many tries', () => {
    const tries = Array.from({ length: MAX_LOCKS - 1 }, () => [
      locked,
      ['ContainerUnlocked', { reason: '' }],
    ]).flat();
    expect(summaryOf(unlock(container(...tries.slice(2), locked), 'lock', ''))).toEqual([
      'ContainerUnlocked',
    ]);
    expect(summaryOf(unlock(container(...tries, locked), 'lock', ''))).toEqual(['ContainerCancelled']);
  });
});

describe('one container, one start', () => {
  it('records nothing when the holder asks again', () => {
    expect(summaryOf(start(container(locked), 'lock'))).toEqual(['ContainerStarted']);
    expect(start(container(...running), 'lock')).toEqual([]);
  });

  it('never puts a started container back in the queue', () => {
    expect(summaryOf(unlock(container(...running), 'lock', ''))).toBe(
      'state: a Running container cannot become Queued',
    );
    expect(summaryOf(revoke(container(locked), id('executor', 1), ''))).toEqual(['ContainerUnlocked']);
    expect(summaryOf(revoke(container(...running), id('executor', 1), ''))).toEqual(['ContainerCancelled']);
    expect(revoke(container(...running), id('executor', 2), '')).toEqual([]);
  });

  it.each([
    ['an earlier lock', [...running], 'earlier'],
    ['a lease that has ended', [...running, cancelled], 'lock'],
    ['a container that is complete', exited(0), 'lock'],
  ])('refuses every report under %s', (_, history, auth) => {
    const state = container(...history);
    const decisions = [
      start(state, auth),
      report(state, auth, { progress: 1 }),
      complete(state, auth, completion(0)),
      cancel(state, auth, { cause: 'failed' }),
    ];
    expect(decisions.map(summaryOf)).toEqual([FENCED, FENCED, FENCED, FENCED]);
  });
});

it('a report records only what is new', () => {
  const state = container(...running, ['ContainerReported', { progress: 0.5 }]);
  expect(report(state, 'lock', { progress: 0.5 })).toEqual([]);
  expect(report(state, 'lock', { progress: 0.5, runtimeStatus: { a: 'b' } })).toStrictEqual([
    { type: 'ContainerReported', data: { runtimeStatus: { a: 'b' } } },
  ]);
});
