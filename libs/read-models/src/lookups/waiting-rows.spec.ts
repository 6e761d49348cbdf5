import { expect, it } from 'vitest';
import { ada, created, id, NOW, plan, stateAfter } from '../../../../test/support/given';
import { lookupRowOf } from './lookup-row';
import { Terms } from './terms';

const [first, second] = [2, 3].map((number) => id('request', number));
const inQueue = Terms.committed(ada.user);

function rowAfter(dependencies, ...later) {
  const wait = { inputs: {}, dependencies, remaining: 2, awaited: second };
  const history = [created({ not_before: NOW }), ['RequestDeferred', { wait, priority: 1 }], ...later];
  return lookupRowOf('request', stateAfter(id('request', 1), ...history));
}

it("counts a waiting request in its user's queue, and finds it by the dependencies that are left", () => {
  expect(rowAfter([first, second], ['RequestWaitAdvanced', { remaining: 1, awaited: first }]).terms).toEqual([
    inQueue,
    Terms.waitsForRequests,
    Terms.awaits(first),
    Terms.dependsOn(first),
  ]);
});

it('has one term for a stored list, however long that is', () => {
  expect(rowAfter({ stored: 'address', users: [ada.user] }).terms).toEqual([
    inQueue,
    Terms.waitsForRequests,
    Terms.awaits(second),
    Terms.dependsOnMany(ada.user),
  ]);
});

it('sorts by not_before once only that is left', () => {
  expect(rowAfter([first, second], ['RequestWaitAdvanced', { remaining: 0, awaited: null }])).toMatchObject({
    terms: [inQueue, Terms.waitsForTime],
    order: NOW,
  });
});

it.each([
  ['RequestPlanned', { plan: plan() }],
  ['RequestBlocked', { reason: '', by: first }],
])('has no term for the wait after %s', (...event) => {
  expect(rowAfter([first, second], event).terms).toEqual([inQueue]);
});
