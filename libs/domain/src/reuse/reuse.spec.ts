import { containerPasses } from '@reprise/arvados';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  cancelled,
  claimed,
  committed,
  exited,
  summaryOf,
  stateAfter,
  id,
  locked,
  NOW,
  plan,
  queued,
  running,
} from '../../../../test/support/given';
import { updateClaim } from './claims';
import { byPreference, mismatch as mismatchBy } from './matching';
import { nextStep } from './settlement';

const mismatch = (request, plan, container) => mismatchBy(request, plan, container, containerPasses);

const container = (...history) => stateAfter(id('container', 1), queued(), ...history);
const request = (...history) => stateAfter(id('request', 1), ...history);
const assigned = (name = 1) => ['RequestAssigned', { container: id('container', name), reused: false }];

describe('the fingerprint', () => {
  it('stays what it was, or stored results would stop matching', () => {
    expect(plan({ command: ['true'], environment: { A: '1' } }).fingerprints).toEqual([
      '1:0fb31dc320e21ef147924bc15ad0c8b7a5d3258028661b045a1b9a29eae64a33',
    ]);
  });

  it('ignores the order of keys', () => {
    fc.assert(
      fc.property(fc.dictionary(fc.string(), fc.string()), (environment) => {
        const reversed = Object.fromEntries(Object.entries(environment).reverse());
        expect(plan({ environment: reversed }).fingerprints).toEqual(plan({ environment }).fingerprints);
      }),
    );
  });
});

describe('matching', () => {
  it('orders candidates as the specification does', () => {
    const make = (name, ...history) => stateAfter(id('container', name), queued(), ...history);
    const oldest = {
      queuedLow: make('a', claimed(1)),
      lockedLow: make('b', claimed(1), locked),
      runningBehind: make('c', claimed(1), ...running),
    };
    const all = {
      ...oldest,
      queuedHigh: make('d', claimed(5)),
      queuedHighLater: make('e', claimed(5)),
      lockedHigh: make('f', claimed(5), locked),
      runningAhead: make('g', claimed(1), ...running, ['ContainerReported', { progress: 0.5 }]),
      finishedFirst: make('h', ...exited(0)),
      finishedLater: make('i', ...exited(0)),
    };

    expect(Object.keys(all).sort((a, b) => byPreference(all[a], all[b]))).toEqual([
      ...['finishedFirst', 'finishedLater', 'runningAhead', 'runningBehind'],
      ...['lockedHigh', 'lockedLow', 'queuedHigh', 'queuedHighLater', 'queuedLow'],
    ]);
  });

  it.each([{ API: true }, { internet: true }])('keeps a container that had %j to its own user', (reach) => {
    const overrides = { runtime_constraints: { vcpus: 1, ram: 100, ...reach } };
    const [mine, theirs] = [
      request(...committed(1, overrides)),
      stateAfter(id('container', 1), queued({}, overrides)),
    ];

    expect(mismatch(mine, mine.plan, theirs)).toBeUndefined();
    expect(mismatch({ ...mine, user: id('user', 2) }, mine.plan, theirs)).toBe(
      'it had outside access as another user',
    );
  });
});

describe('what a request is owed', () => {
  const finalise = (outcome) => ({ do: 'finalise', outcome });
  const NOTHING = { do: 'nothing' };
  const ASSIGN = { do: 'assign', mayCreate: true };

  it.each([
    ['a container, when it has none', committed(1), undefined, ASSIGN],
    [
      'only an existing one, with no attempts',
      committed(1, { container_count_max: 0 }),
      undefined,
      { do: 'assign', mayCreate: false },
    ],
    ['nothing while that runs', [...committed(1), assigned()], running, NOTHING],
    ['its result', [...committed(1), assigned()], exited(0), finalise('succeeded')],
    ['no retry after a non-zero exit', [...committed(1), assigned()], exited(1), finalise('failed')],
    ['a retry after a cancellation', [...committed(1), assigned()], [claimed(1), cancelled], ASSIGN],
    [
      'no retry past its limit',
      [...committed(1), assigned(3), assigned(2), assigned()],
      [claimed(1), cancelled],
      finalise('cancelled'),
    ],
    [
      'no retry once it is cancelled itself',
      [...committed(1), assigned(), ['RequestCancelled']],
      [cancelled],
      finalise('cancelled'),
    ],
    ['nothing as a preview, even after the end', [...committed(0), assigned()], exited(0), NOTHING],
    [
      'another container if the previewed result is gone',
      [...committed(0), assigned(), ['RequestPrioritised', { priority: 1 }]],
      [...exited(0), ['ContainerReclaimed']],
      ASSIGN,
    ],
    [
      'an end at its expiry',
      [...committed(0, { expires_at: NOW }), assigned()],
      [],
      { do: 'lapse', cause: 'expired' },
    ],
  ])('%s', (_, history, containerHistory, step) => {
    expect(
      nextStep({
        request: request(...history),
        container: containerHistory && container(...containerHistory),
        parent: undefined,
        now: NOW,
      }),
    ).toEqual(step);
  });
});

describe('when a request is cancelled, its container', () => {
  const other = id('request', 2);

  it.each([
    ['is dropped if it has not started', [locked], ['ContainerClaimed', 'ContainerDropped']],
    ['is stopped if it has', running, ['ContainerClaimed', 'ContainerStopRequested']],
    ['goes on for another request', [claimed(3, other), ...running], ['ContainerClaimed']],
    ['stays queued for a preview', [claimed(0, other)], ['ContainerClaimed']],
    [
      'does not run on for a preview',
      [claimed(0, other), ...running],
      ['ContainerClaimed', 'ContainerStopRequested'],
    ],
    [
      'does not stay queued for another that was cancelled',
      [claimed(0, other, false)],
      ['ContainerClaimed', 'ContainerDropped'],
    ],
  ])('%s', (_, history, expected) => {
    expect(
      summaryOf(
        updateClaim(
          container(claimed(1), ...history),
          request(...committed(1), assigned(), ['RequestCancelled']),
        ),
      ),
    ).toEqual(expected);
  });
});
