import { expect, it } from 'vitest';
import { failuresToExplain } from './report';
import { fitToRows, stepLines } from './step-lines';
import { describeOutcome, problemLines } from './summary';

const NONE = {
  waiting: 0,
  queued: 0,
  running: 0,
  succeeded: 0,
  reused: 0,
  failed: 0,
  blocked: 0,
  cancelled: 0,
};
const group = (name, counts) => ({ name, counts: { ...NONE, total: 4, ...counts } });
const linesOf = (groups, total = 4 * groups.length) => stepLines({ groups, counts: { ...NONE, total } });

it('gives each step a line with the counts that are not zero, and escapes its name', () => {
  const groups = [
    group('fit', { succeeded: 2, reused: 1, running: 1, failed: 1 }),
    group('a\x1b', { waiting: 4 }),
  ];

  expect(linesOf(groups).map(({ text }) => text)).toEqual([
    'fit  2/4 done, 1 reused, 1 running, 1 failed',
    'a\\u001b  0/4 done, 4 waiting',
  ]);
});

it('counts the whole batch if some of its requests are in no group', () => {
  expect(linesOf([], 3)).toMatchObject([{ text: '(all)  0/3 done' }]);
});

it('shows the steps that run or have failed if the terminal is too short for all', () => {
  const lines = linesOf([
    group('a', { succeeded: 4 }),
    group('b', { failed: 4 }),
    group('c', { waiting: 4 }),
    group('d', { running: 4 }),
  ]);

  expect(fitToRows(lines, 3)).toEqual([
    'b  0/4 done, 4 failed',
    'd  0/4 done, 4 running',
    'and 2 more steps',
  ]);
});

it('stays short for thousands of failures, and names a blocker outside the batch by its UUID', () => {
  const jobs = (step, state, blockerOf = () => null) =>
    Array.from({ length: 2000 }, (_, index) => ({
      local_name: `${step}/${index}`,
      uuid: `${step}-uuid-${index}`,
      group: step,
      state,
      blocked_by: blockerOf(index),
    }));
  const lines = problemLines({
    uuid: 'BATCH',
    requests: [
      ...jobs('a', 'failed'),
      ...jobs('b', 'blocked', (index) => `a-uuid-${index}`),
      ...jobs('c', 'blocked', () => 'OUTSIDE'),
    ],
    failures: [
      { local_name: 'a/0', uuid: 'a-uuid-0', reason: 'exit code 2', stderr: ['no such column'], stdout: [] },
    ],
    not_reusable: [{ local_name: 'd', reason: 'It ran out of memory.' }],
  });

  expect(lines).toEqual([
    'a/0 failed: exit code 2',
    '  | no such column',
    '  see more: reprise logs a-uuid-0; reprise why a-uuid-0',
    'also failed: a/1, a/2, a/3, a/4, a/5, a/6, a/7, a/8, a/9, a/10 and 1989 more',
    '  see all: reprise batch jobs BATCH --state failed',
    'b/0, b/1, b/2 and 1997 more did not run: blocked by a/0, a/1, a/2 and 1997 more',
    'c/0, c/1, c/2 and 1997 more did not run: blocked by OUTSIDE',
    'the result of d will not be reused: It ran out of memory.',
  ]);
});

const failed = (step, count, more = () => ({})) =>
  Array.from({ length: count }, (_, index) => ({
    local_name: `${step}/${index}`,
    uuid: `${step}${index}`,
    container_uuid: `container of ${step}${index}`,
    group: step,
    state: 'failed',
    exit_code: 1,
    reason: 'exit code 1',
    stderr: [],
    stdout: [],
    ...more(index),
  }));
const linesOfFailed = (failures) =>
  problemLines({ uuid: 'BATCH', requests: failures, failures, not_reusable: [] });

it('counts failed jobs among those that ran, unless they had no container of their own', () => {
  const requests = [
    ...failed('own', 12),
    ...failed('equal', 2, () => ({ container_uuid: 'shared' })),
    ...failed('unmounted', 1, () => ({ container_uuid: null })),
  ];
  const counts = { ...NONE, succeeded: 3, reused: 2, failed: 15 };

  expect(describeOutcome({ state: 'Failed', counts, requests })).toBe(
    'failed: 14 jobs ran, 2 reused, 15 failed',
  );
});

it('prints equal failures once, also if the error is on standard output', () => {
  expect(linesOfFailed(failed('a', 12, () => ({ stdout: ['no such column'] })))).toEqual([
    'a/0, a/1, a/2 and 9 more failed: exit code 1',
    '  | no such column',
    '  see more: reprise logs a0; reprise why a0',
  ]);
});

it("shows a later step's failure, however many different ones come before it", () => {
  const lines = linesOfFailed([
    ...failed('a', 12, (index) => ({ stderr: [`row ${index}`] })),
    ...failed('b', 1),
  ]);

  expect(lines.slice(-4, -1)).toEqual([
    'b/0 failed: exit code 1',
    '  see more: reprise logs b0; reprise why b0',
    'also failed: a/9, a/10, a/11',
  ]);
});

it('looks into every step and every exit code before it looks into more of the same', () => {
  const requests = [
    ...failed('a', 2000, (index) => ({ exit_code: index === 1999 ? 137 : 1 })),
    ...failed('b', 1),
  ];
  const names = failuresToExplain(requests).map((request) => request.local_name);

  expect(names).toHaveLength(40);
  expect(names.slice(-3)).toEqual(['a/37', 'a/1999', 'b/0']);
});
