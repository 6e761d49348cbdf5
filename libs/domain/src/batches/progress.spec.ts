import { describe, expect, it } from 'vitest';
import {
  committed,
  created,
  exited,
  id,
  locked,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { batchStateOf, REQUEST_STAGES, stageOf } from './progress';

const request = (...history) => stateAfter(id('request', 1), ...history);
const container = (...history) => stateAfter(id('container', 1), queued(), ...history);

const deferred = [
  created({ after: [id('request', 2)] }),
  ['RequestDeferred', { wait: { dependencies: [id('request', 2)], remaining: 1 }, priority: 1 }],
];
const assigned = (reused) => ['RequestAssigned', { container: id('container', 1), reused }];
const finalised = (outcome) => ['RequestFinalised', { outcome, output: null, log: null }];
const blockedBy = (by) => ['RequestBlocked', { by, reason: 'A reason.' }];

describe("a batch's request", () => {
  it('waits until it has been created', () => {
    expect(stageOf(undefined, undefined)).toBe('waiting');
  });

  it.each([
    ['waiting', 'while it has no plan', deferred, undefined],
    ['queued', 'before it has a container', committed(1), undefined],
    ['queued', 'while its container is Locked', [...committed(1), assigned(false)], [locked]],
    ['queued', 'while it is a preview', [...committed(0), assigned(true)], exited(0)],
    ['running', 'in a container that it joined', [...committed(1), assigned(true)], running],
    ['running', 'until it has its result', [...committed(1), assigned(false)], exited(0)],
  ])('is %s %s', (stage, _, history, ofContainer) => {
    expect(stageOf(request(...history), ofContainer && container(...ofContainer))).toBe(stage);
  });

  it.each([
    ['ran', 'in its own container', [...committed(1), assigned(false), finalised('succeeded')]],
    ['reused', "in another's container", [...committed(1), assigned(true), finalised('succeeded')]],
    [
      'ran',
      'and was deleted later',
      [...committed(1), assigned(false), finalised('succeeded'), ['RequestDeleted']],
    ],
    ['failed', 'with an exit code', [...committed(1), assigned(true), finalised('failed')]],
    ['failed', 'by its time limit', [...committed(1), assigned(false), finalised('cancelled')]],
    ['failed', 'for lack of an existing result', [...committed(1), finalised('unmatched')]],
    ['failed', 'when an output cannot be mounted', [...deferred, blockedBy(null), finalised('failed')]],
    ['blocked', 'by another request', [...deferred, blockedBy(id('request', 2)), finalised('cancelled')]],
    ['cancelled', 'by its user', [...committed(1), ['RequestCancelled'], finalised('cancelled')]],
    ['cancelled', 'by being deleted', [...deferred, ['RequestDeleted'], finalised('cancelled')]],
  ])('ends as %s %s', (stage, _, history) => {
    expect(stageOf(request(...history), undefined)).toBe(stage);
  });
});

describe('a batch', () => {
  const none = Object.fromEntries(REQUEST_STAGES.map((stage) => [stage, 0]));

  it.each([
    ['Running', { failed: 1, waiting: 1 }, false],
    ['Running', { cancelled: 1, running: 1 }, true],
    ['Succeeded', { ran: 1, reused: 1 }, false],
    ['Succeeded', { ran: 1 }, true],
    ['Failed', { ran: 1, blocked: 1 }, false],
    ['Failed', { failed: 1, cancelled: 1 }, false],
    ['Failed', { failed: 1 }, true],
    ['Cancelled', { failed: 1, cancelled: 1 }, true],
    ['Cancelled', { cancelled: 1, blocked: 1 }, false],
  ])('is %s with %j, if cancelled as a whole is %s', (state, counts, cancelled) => {
    expect(batchStateOf({ ...none, ...counts }, cancelled)).toBe(state);
  });
});
