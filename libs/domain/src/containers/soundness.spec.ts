import { describe, expect, it } from 'vitest';
import {
  claimed,
  committed,
  completion,
  exited,
  stateAfter,
  id,
  locked,
  NOW,
  queued,
  running,
} from '../../../../test/support/given';
import { recordOf } from '@reprise/arvados';
import { isReusable } from '../reuse/matching';
import { nextStep } from '../reuse/settlement';

const container = (...history) => stateAfter(id('container', 1), queued(), ...history);
const reported = (runtimeStatus) => ['ContainerReported', { runtimeStatus }];
const completed = (more) => ['ContainerCompleted', { ...completion(0), ...more }];

describe('a result with exit code 0 is not reused', () => {
  it.each([
    [
      'if a process was killed for memory',
      [...running, completed({ outOfMemory: true })],
      'It ran out of memory, and the kernel killed one of its processes.',
    ],
    [
      'if the disk interfered',
      [...running, completed({ interference: 'The disk was full.' })],
      'The disk was full.',
    ],
    [
      'if an error was reported and then replaced',
      [...running, reported({ error: 'first' }), reported({ error: 'second' }), reported({}), completed()],
      'It reported an error: first',
    ],
    [
      'if an error was reported under an earlier lock',
      [locked, reported({ error: 'early' }), ['ContainerUnlocked', { reason: '' }], ...exited(0)],
      'It reported an error: early',
    ],
    [
      'and a long error is cut between characters',
      [...running, reported({ error: `x${'😀'.repeat(1000)}` }), completed()],
      `It reported an error: x${'😀'.repeat(199)}…`,
    ],
  ])('%s', (_, history, reason) => {
    const state = container(...history);

    expect(recordOf('container', state)).toMatchObject({ exit_code: 0, not_reusable_reason: reason });
    expect(isReusable(state)).toBe(false);
  });
});

it('a warning spoils nothing', () => {
  const state = container(...running, reported({ warning: 'slow' }), completed());

  expect([recordOf('container', state).not_reusable_reason, isReusable(state)]).toEqual([null, true]);
});

describe('of the requests for a spoiled container', () => {
  const assigned = (reused, more) => ['RequestAssigned', { container: id('container', 1), reused, ...more }];
  const spoiled = (claim) => container(claim, ...running, completed({ outOfMemory: true }));
  const stepOf = (history, state = spoiled(claimed(1))) =>
    nextStep({
      request: stateAfter(id('request', 1), ...history),
      container: state,
      parent: undefined,
      now: NOW,
    });
  const AGAIN = { do: 'assign', mayCreate: true, excuse: 'spoiled' };
  const prioritised = ['RequestPrioritised', { priority: 1 }];

  it('the one that made it gets the result', () => {
    expect(stepOf([...committed(1), assigned(false)])).toEqual({ do: 'finalise', outcome: 'succeeded' });
  });

  it('one that joined or chose it gets another container, even with one attempt', () => {
    expect(stepOf([...committed(1, { container_count_max: 1 }), assigned(true)])).toEqual(AGAIN);
  });

  it('one to which this happens twice joins no third', () => {
    expect(stepOf([...committed(1), assigned(true, { excuse: 'spoiled' })])).toEqual({
      ...AGAIN,
      alone: true,
    });
  });

  it('one that asked only for an existing result starts nothing', () => {
    expect(stepOf([...committed(1, { container_count_max: 0 }), assigned(true)])).toEqual({
      ...AGAIN,
      mayCreate: false,
    });
  });

  it('one that joined and was cancelled gets no result', () => {
    expect(stepOf([...committed(1), assigned(true), ['RequestCancelled']])).toEqual({
      do: 'finalise',
      outcome: 'cancelled',
    });
  });

  it('a preview waits, and gets another container with its priority, though it made this one', () => {
    const preview = [...committed(0), assigned(false)];

    expect(stepOf(preview, spoiled(claimed(0)))).toEqual({ do: 'nothing' });
    expect(stepOf([...preview, prioritised], spoiled(claimed(0)))).toEqual(AGAIN);
  });

  it('as does a request that joined a container which was then forgotten', () => {
    const forgotten = container(claimed(1), ['ContainerForgotten', { reason: null }], ...exited(0));

    expect(stepOf([...committed(1), assigned(true)], forgotten)).toMatchObject({
      do: 'assign',
      excuse: 'spoiled',
    });
    expect(stepOf([...committed(1), assigned(false)], forgotten)).toEqual({
      do: 'finalise',
      outcome: 'succeeded',
    });
  });

  it('as does a preview whose result was forgotten', () => {
    const forgotten = container(claimed(0), ...exited(0), ['ContainerForgotten', { reason: null }]);

    expect(stepOf([...committed(0), assigned(true), prioritised], forgotten)).toEqual({
      do: 'assign',
      mayCreate: true,
    });
  });
});
