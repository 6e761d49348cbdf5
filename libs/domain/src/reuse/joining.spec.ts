import { containerPasses } from '@reprise/arvados';
import { describe, expect, it } from 'vitest';
import {
  claimed,
  committed,
  exited,
  stateAfter,
  id,
  locked,
  plan,
  running,
} from '../../../../test/support/given';
import { secondsAfter } from '../values/time';
import { updateClaim } from './claims';
import { firstDeadlineOf } from './joining';
import { mismatch as mismatchBy } from './matching';
import { containerFor } from './assignment';
import { nextStep } from './settlement';

const mismatch = (request, plan, container) => mismatchBy(request, plan, container, containerPasses);

const requestWith = (overrides, ...history) =>
  stateAfter(id('request', 1), ...committed(1, overrides), ...history);

/** The container that another user's request would make. */
function containerOf(overrides, ...history) {
  const made = containerFor({ user: id('user', 2) }, plan(overrides));
  return stateAfter(id('container', 1), ['ContainerQueued', made], claimed(1, 'other'), ...history);
}

const on = (...partitions) => ({ scheduling_parameters: { partitions } });
const within = (seconds) => ({ scheduling_parameters: { max_run_time: seconds } });
const ram = (amount) => ({ runtime_constraints: { vcpus: 1, ram: amount } });
const requiring = (name) => ({ extras: { scheduling: { requiredPartitions: [name] } } });

describe('a request joins', () => {
  const STAGES = { Queued: [], Locked: [locked], Running: running, Complete: exited(0) };
  const ALWAYS = Object.keys(STAGES);
  const ONCE_STARTED = ['Running', 'Complete'];
  const ONCE_FINISHED = ['Complete'];

  it.each([
    [
      'an identical one',
      { ...on('a', 'b'), ...ram([100, 200]) },
      { ...on('b', 'a'), ...ram([100, 200]) },
      ALWAYS,
    ],
    ['one in a partition that it did not ask for', {}, on('nowhere'), ONCE_STARTED],
    ['one in fewer partitions', on('a', 'b'), on('a'), ONCE_STARTED],
    ['one in more partitions', on('a'), on('a', 'b'), ONCE_FINISHED],
    ['one that may run anywhere', on('a'), {}, ONCE_FINISHED],
    ['one that requires a partition', {}, requiring('a'), ONCE_STARTED],
    ['one without the partition that it requires', requiring('a'), {}, ONCE_FINISHED],
    ['one with a limit, when it has none', {}, within(4), ONCE_FINISHED],
    ['one with a shorter limit', within(5), within(4), ONCE_FINISHED],
    ['one with a longer limit', within(4), within(5), ALWAYS],
    ['one with no limit', within(4), {}, ALWAYS],
    ['one at the high end of its range', ram([100, 2 ** 50]), ram(2 ** 50), ONCE_STARTED],
    ['one with less memory', ram(200), ram(100), []],
    [
      'one with less memory, if it accepts that',
      { ...ram(200), accept_less_ram: true },
      ram(100),
      ONCE_FINISHED,
    ],
    ['its own parent', { requesting_container_uuid: id('container', 1) }, {}, ONCE_FINISHED],
    ['one in a group', {}, { extras: { scheduling: { group: { id: 'a' } } } }, ONCE_FINISHED],
  ])('%s', (_, mine, theirs, stages) => {
    const request = requestWith(mine);
    const joins = (stage) => !mismatch(request, request.plan, containerOf(theirs, ...STAGES[stage]));

    expect(ALWAYS.filter(joins)).toEqual(stages);
  });

  it.each([{ archive: 'theirs' }, { pullable: 'their.registry/image' }])(
    "another user's container whose image comes from %j only once it runs",
    (source) => {
      const request = requestWith({});
      const theirs = containerOf({});
      const waiting = { ...theirs, spec: { ...theirs.spec, image: { ...theirs.spec.image, ...source } } };
      const whyNot = (container) => mismatch(request, request.plan, container);

      expect(whyNot(waiting)).toBe("it gets its image from another user's archive or registry");
      expect(whyNot({ ...waiting, status: 'Running' })).toBeUndefined();
      expect(whyNot({ ...waiting, runAs: request.user })).toBeUndefined();
    },
  );

  it('no container that is being stopped', () => {
    const request = requestWith({});

    expect(mismatch(request, request.plan, containerOf({}, ...running, ['ContainerStopRequested']))).toMatch(
      /cancelled/,
    );
  });
});

describe('a request that joined a container with a longer limit', () => {
  const joiner = (limit) =>
    requestWith(within(limit), ['RequestAssigned', { container: id('container', 1), reused: true }]);
  const claimBy = (request) => updateClaim(containerOf({}), request).map(({ type, data }) => [type, data]);
  const request = joiner(4);

  it('ends at its own limit, counted from the start', () => {
    const container = containerOf({}, ...claimBy(request), ...running);
    const stepAfter = (seconds) =>
      nextStep({ request, container, parent: undefined, now: secondsAfter(container.startedAt, seconds) });

    expect(firstDeadlineOf(container)).toBe(secondsAfter(container.startedAt, 4));
    expect([stepAfter(3), stepAfter(4)]).toEqual([
      { do: 'nothing' },
      { do: 'finalise', outcome: 'cancelled' },
    ]);
  });

  it('has all of its time if it joined after the start', () => {
    const container = containerOf({}, ...running, ...claimBy(request));

    expect(firstDeadlineOf(container)).toBe(secondsAfter(container.modifiedAt, 4));
  });

  it('has no deadline while the container waits, or for a limit that is never reached', () => {
    expect(firstDeadlineOf(containerOf({}, ...claimBy(request)))).toBeUndefined();
    expect(firstDeadlineOf(containerOf({}, ...claimBy(joiner(2 ** 52)), ...running))).toBeUndefined();
  });
});
