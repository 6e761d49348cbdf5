import { describe, expect, it } from 'vitest';
import {
  claimed,
  committed,
  summaryOf,
  stateAfter,
  id,
  NOW,
  queued,
  running,
} from '../../../../test/support/given';
import { recordOf } from '@reprise/arvados';
import { editRequest } from '../requests/commands';
import { MAX_EXCUSES } from './retries';
import { nextStep } from './settlement';

const assigned = (name, more) => [
  'RequestAssigned',
  { container: id('container', name), reused: false, ...more },
];
const endedBy = (cause, more) => ['ContainerCancelled', { cause, ...more }];
const wanted = [queued(), claimed(1), ...running];

const stepAfter = (requestHistory, containerHistory) =>
  nextStep({
    request: stateAfter(id('request', 1), ...requestHistory),
    container: stateAfter(id('container', 1), ...containerHistory),
    parent: undefined,
    now: NOW,
  });

const RETRY = { do: 'assign', mayCreate: true };
const END = { do: 'finalise', outcome: 'cancelled' };

describe('retry_on', () => {
  it.each([
    [undefined, endedBy('timed-out'), RETRY],
    ['any', endedBy('failed', { jobFault: true }), RETRY],
    ['infrastructure', endedBy('timed-out'), END],
    ['infrastructure', endedBy('failed', { jobFault: true }), END],
    ['infrastructure', endedBy('failed'), RETRY],
    ['infrastructure', endedBy('executor-lost'), RETRY],
  ])('%s, after %j', (policy, end, step) => {
    expect(stepAfter([...committed(1, { retry_on: policy }), assigned(1)], [...wanted, end])).toEqual(step);
  });

  it('is "any" where it was never sent, so sending that is no edit', () => {
    const request = stateAfter(id('request', 1), ...committed(1));

    expect(recordOf('request', request).retry_on).toBe('any');
    expect(editRequest(request, { attributes: { retry_on: 'any' } })).toEqual([]);
    expect(summaryOf(editRequest(request, { attributes: { retry_on: 'infrastructure' } }))).toBe(
      'retry_on: cannot be changed once a request is Committed',
    );
  });
});

describe('a request with one attempt still has it', () => {
  const once = committed(1, { container_count_max: 1, retry_on: 'infrastructure' });

  it('after an orderly stop of the executor', () => {
    expect(stepAfter([...once, assigned(1)], [...wanted, endedBy('executor-stopped')])).toEqual({
      ...RETRY,
      excuse: 'executor-stopped',
    });
  });

  it.each([
    ['only previewed', [queued(), claimed(0), claimed(1, 'other'), ...running, endedBy('timed-out')]],
    ['wanted again too late', [...wanted, ['ContainerStopRequested'], endedBy('stopped')]],
  ])('after the end of a container that it %s', (_, history) => {
    expect(stepAfter([...once, assigned(1)], history)).toEqual({ ...RETRY, excuse: 'not-wanted' });
  });

  it("after a time-out at another request's limit, and then runs alone", () => {
    const [type, data] = queued();
    const limited = [type, { ...data, scheduling: { partitions: [], maxRunTime: 4 } }];

    expect(
      stepAfter(
        [...once, assigned(1, { reused: true })],
        [limited, ...wanted.slice(1), endedBy('timed-out')],
      ),
    ).toEqual({ ...RETRY, excuse: 'other-terms', alone: true });
  });

  it('but not after a failure on the terms that it asked for itself', () => {
    expect(stepAfter([...once, assigned(1, { reused: true })], [...wanted, endedBy('failed')])).toEqual(END);
  });
});

it('counts the attempts that were not excused', () => {
  const history = [...committed(1, { container_count_max: 2 }), assigned(3)];
  const lost = [...wanted, endedBy('executor-lost')];

  expect(stepAfter([...history, assigned(1, { excuse: 'executor-stopped' })], lost)).toEqual(RETRY);
  expect(stepAfter([...history, assigned(2, { excuse: 'executor-stopped' }), assigned(1)], lost)).toEqual(
    END,
  );
});

it('stops excusing in the end', () => {
  const excused = Array.from({ length: MAX_EXCUSES }, (_, index) =>
    assigned(index + 2, { excuse: 'executor-stopped' }),
  );
  const history = [...committed(1, { container_count_max: 1 }), assigned(0), ...excused];

  expect(stepAfter(history, [...wanted, endedBy('executor-stopped')])).toEqual(END);
});

it("leaves an application's instance to the orchestrator", () => {
  const instance = { container_count_max: 1, extras: { run: { hosting: {} } } };
  const history = [queued({}, instance), ...wanted.slice(1), endedBy('executor-stopped')];

  expect(stepAfter([...committed(1, instance), assigned(1)], history)).toEqual(END);
});
