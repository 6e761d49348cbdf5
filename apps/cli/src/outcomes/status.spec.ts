import { expect, it } from 'vitest';
import { containerStatus, requestStatus } from './status';

const committed = {
  state: 'Committed',
  priority: 1,
  outcome: null,
  reused: false,
  waiting: false,
  blocked_by: null,
};
const final = (outcome, rest) => ({ ...committed, state: 'Final', outcome, ...rest });
const queued = { state: 'Queued', exit_code: null, cancel_cause: null, started_at: null };
const running = { ...queued, state: 'Running', started_at: '2030-01-02T03:04:05Z' };
const exited = (code, rest) => ({ ...running, state: 'Complete', exit_code: code, ...rest });
const cancelled = (cause, from = running) => ({ ...from, state: 'Cancelled', cancel_cause: cause });
const outOfMemory = { out_of_memory: true, not_reusable_reason: 'It ran out of memory.' };

it.each([
  ['Draft', { ...committed, state: 'Uncommitted' }, null],
  ['Waiting', { ...committed, waiting: true }, null],
  ['Queued', committed, queued],
  ['Preview', { ...committed, priority: 0, withdrawn: false }, exited(0)],
  ['Running', committed, running],
  ['Running (cancelled)', { ...committed, priority: 0, withdrawn: true }, running],
  ['Running (priority 0)', { ...committed, priority: 0 }, running],
  ['Succeeded', final('succeeded'), exited(0)],
  ['Succeeded (reused, forgotten)', final('succeeded', { reused: true }), exited(0, { forgotten: true })],
  ['Spoiled (exit 0, out of memory)', final('succeeded'), exited(0, outOfMemory)],
  ['Failed (exit 3)', final('failed'), exited(3)],
  ['Failed (exit 137, out of memory)', final('failed'), exited(137, outOfMemory)],
  ['Failed (output rejected)', final('failed'), exited(0)],
  ['Failed (did not start)', final('failed'), null],
  ['Failed (did not start)', final('cancelled'), cancelled('failed', queued)],
  ['Failed (time limit)', final('cancelled'), cancelled('timed-out')],
  ['Failed (time limit)', final('cancelled', { reused: true }), running],
  ['Failed (executor lost)', final('cancelled'), cancelled('executor-lost')],
  ['Failed (no result to reuse)', final('unmatched'), null],
  ['Blocked', final('cancelled', { blocked_by: 'another' }), null],
  ['Cancelled', final('cancelled', { priority: 0 }), cancelled('stopped')],
])('a request reads as %s', (text, request, container) =>
  expect(requestStatus(request, container)).toBe(text),
);

it.each([
  ['Exited (0)', exited(0)],
  ['Exited (0), spoiled', exited(0, { not_reusable_reason: 'The disk was full.' })],
  ['Cancelled', cancelled('stopped')],
  ['Cancelled (time limit)', cancelled('timed-out')],
])('a container reads as %s', (text, container) => expect(containerStatus(container)).toBe(text));
