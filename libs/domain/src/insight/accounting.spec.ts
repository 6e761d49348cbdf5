import { expect, it } from 'vitest';
import { claimed, completion, id, locked, queued } from '../../../../test/support/given';
import { timestampOf } from '../values/time';
import { allocationIntervals } from './accounting';

it('splits running time equally among the requests that want it at each moment', () => {
  const at = (second) => timestampOf(second * 1000);
  const history = [
    [0, queued()],
    [0, claimed(1, 'a')],
    [1, claimed(0, 'preview')],
    [2, locked],
    [3, ['ContainerStarted', {}]],
    [7, claimed(5, 'b')],
    [13, ['ContainerCompleted', completion(0)]],
  ];
  const events = history.map(([second, [type, data]], index) => ({
    type,
    data,
    stream: id('container', 1),
    version: index + 1,
    time: at(second),
  }));
  const intervals = allocationIntervals(events, at(99));

  expect(intervals.get('a')).toEqual([
    { start: at(0), end: at(2), priority: 1, state: 'Queued', seconds: 0 },
    { start: at(2), end: at(3), priority: 1, state: 'Locked', seconds: 0 },
    { start: at(3), end: at(13), priority: 1, state: 'Running', seconds: 7 },
  ]);
  expect(intervals.get('b')).toEqual([
    { start: at(7), end: at(13), priority: 5, state: 'Running', seconds: 3 },
  ]);
  expect(intervals.get('preview').map(({ seconds }) => seconds)).toEqual([0, 0, 0]);
  expect(allocationIntervals(events.slice(0, -1), at(9)).get('b')).toMatchObject([{ end: null, seconds: 1 }]);
});
