import { expect, it } from 'vitest';
import {
  committed,
  completion,
  exited,
  id,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { whyFailed } from './failure';

const limited = { scheduling_parameters: { max_run_time: 60 } };
const request = (outcome, ...events) =>
  stateAfter(id('request', 1), ...committed(1, limited), ...events, ['RequestFinalised', { outcome }]);
const container = (...events) => stateAfter(id('container', 1), queued({ ram: 64 * 2 ** 20 }), ...events);
const completed = (code, rest) => [...running, ['ContainerCompleted', { ...completion(code), ...rest }]];
const cancelled = (cause, error) => ['ContainerCancelled', { cause, error }];

it.each([
  ['exit-code', 'failed', exited(3), 'with exit code 3.'],
  ['exit-code', 'failed', exited(127), 'usually means that a command was not found'],
  ['memory', 'failed', completed(137, { outOfMemory: true }), 'its limit of 64 MiB'],
  ['output-rejected', 'failed', completed(0, { rejected: 'no output.json' }), 'no output.json'],
  ['time-limit', 'cancelled', [...running, cancelled('timed-out')], 'time limit of 60 s'],
  ['time-limit', 'cancelled', running, 'time limit of 60 s'],
  ['executor', 'cancelled', [...running, cancelled('executor-lost', 'It went silent.')], 'It went silent.'],
  ['error', 'cancelled', [cancelled('failed', 'No such file.')], 'failed to start: No such file.'],
])('the cause is %s (%#)', (cause, outcome, events, text) => {
  expect(whyFailed(request(outcome), container(...events))).toEqual({
    cause,
    summary: expect.stringContaining(text),
  });
});

it('a request that succeeded, or that a user cancelled, has not failed', () => {
  expect(whyFailed(request('succeeded'), container(...exited(0)))).toBeUndefined();
  expect(
    whyFailed(request('cancelled', ['RequestCancelled']), container(cancelled('stopped'))),
  ).toBeUndefined();
});
