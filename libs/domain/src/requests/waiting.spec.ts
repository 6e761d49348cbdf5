import { describe, expect, it } from 'vitest';
import {
  ada,
  admin,
  attributes,
  bob,
  committed,
  completion,
  created,
  exited,
  given,
  id,
  inContainer,
  NOW,
  plan,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { describeBlockage, describeWaiting } from '../insight/waits';
import { updateChild } from '../reuse/claims';
import { nextStep } from '../reuse/settlement';
import { referencesOf } from '../streams/block-references';
import { checkJobSize } from '../streams/size-limits';
import { invalid } from '../values/refusal';
import { cancelRequest, editRequest } from './commands';
import { checkOutputMounts } from './planning';
import { advanceWait, blockageBy, checkDependency, isDue, isWaiting } from './waiting';

const [self, first, second] = [1, 2, 3].map((number) => id('request', number));
const inputs = { image: { identity: 'i', id: 'sha256:i' }, mounts: { '/out': { kind: 'tmp' } } };
const wait = { inputs, dependencies: [first, second], remaining: 2, awaited: second };
const deferred = (priority = 1, overrides) => [created(overrides), ['RequestDeferred', { wait, priority }]];
const finalised = (outcome) => ['RequestFinalised', { outcome, output: null, log: null }];
const byFirst = { reason: `It waited for ${first}, which failed.`, by: first };
const unmountable = { reason: 'No such path.', by: null };

describe('committing a request that has to wait', () => {
  const commit = (more) => (request) =>
    editRequest(request, { attributes: {}, state: 'Committed', priority: 5, wait, ...more });
  const cannotChoose = invalid('container_uuid', 'cannot be chosen while the request waits');

  it('records its wait in place of a plan', () => {
    given(created())
      .when(commit())
      .then(['RequestDeferred', { wait, priority: 5 }]);
    expect(stateAfter(self, ...deferred())).toMatchObject({
      status: 'Committed',
      plan: null,
      container: null,
    });
  });

  it('blocks it at once if a dependency has already failed', () => {
    given(created())
      .when(commit({ blocked: byFirst }))
      .then(['RequestDeferred', { wait, priority: 5 }], ['RequestBlocked', byFirst]);
  });

  it('lets go of the container that the draft was shown', () => {
    given(created(), ['RequestPreviewed', { plan: plan() }])
      .when(commit())
      .then(['RequestPreviewed', { plan: null }], ['RequestDeferred', { wait, priority: 5 }]);
  });

  it('refuses a choice of container, then and later', () => {
    const container = id('container', 1);
    given(created()).when(commit({ container })).then(cannotChoose);
    given(...deferred())
      .when((request) => editRequest(request, { attributes: {}, container }))
      .then(cannotChoose);
  });

  it.each(['after', 'not_before'])('fixes %s', (field) => {
    const changes = { [field]: field === 'after' ? [first] : NOW };
    given(...deferred())
      .when((request) => editRequest(request, { attributes: changes }))
      .then(invalid(field, 'cannot be changed once a request is Committed'));
  });

  it('takes the defaults, sent to an older request, as no edit', () => {
    given(...committed(1))
      .when((request) => editRequest(request, { attributes: { after: [], not_before: null } }))
      .then();
  });
});

describe('a wait', () => {
  const progress = { remaining: 1, awaited: first };
  const finding = (found) => (request) => advanceWait(request, found);

  it('advances, and never goes back', () => {
    given(...deferred())
      .when(finding({ progress }))
      .then(['RequestWaitAdvanced', progress]);
    const advanced = [...deferred(), ['RequestWaitAdvanced', progress]];
    given(...advanced)
      .when(finding({ progress }))
      .then();
    given(...advanced)
      .when(finding({ progress: { remaining: 2, awaited: second } }))
      .then();
  });

  it('ends with a plan, and keeps the priority that the request has by then', () => {
    given(...deferred())
      .when(finding({ plan: plan() }))
      .then(['RequestPlanned', { plan: plan() }]);
    const planned = stateAfter(
      self,
      ...deferred(),
      ['RequestPrioritised', { priority: 7 }],
      ['RequestPlanned', { plan: plan() }],
    );
    expect(planned).toMatchObject({ status: 'Committed', priority: 7, plan: plan() });
    expect(planned).not.toHaveProperty('wait');
  });

  it('ends with a blockage', () => {
    given(...deferred())
      .when(finding({ blocked: byFirst }))
      .then(['RequestBlocked', byFirst]);
  });

  it.each([
    ['RequestPlanned', { plan: plan() }],
    ['RequestBlocked', byFirst],
    ['RequestCancelled', {}],
    ['RequestDeleted', {}],
    ['RequestLapsed', { cause: 'expired' }],
  ])('is over after %s, whatever is found later', (...event) => {
    expect(isWaiting(stateAfter(self, ...deferred(), event))).toBe(false);
    for (const found of [{ progress }, { plan: plan() }, { blocked: byFirst }])
      given(...deferred(), event)
        .when(finding(found))
        .then();
  });

  it('can be cancelled', () => {
    given(...deferred())
      .when(cancelRequest)
      .then(['RequestCancelled']);
  });

  it('is due from not_before on', () => {
    expect(isDue(attributes(), NOW)).toBe(true);
    expect(isDue(attributes({ not_before: NOW }), NOW)).toBe(true);
    expect(isDue(attributes({ not_before: '2031-01-01T00:00:00.000000000Z' }), NOW)).toBe(false);
  });

  it('keeps its inputs and its stored lists from garbage collection', () => {
    const [archive, input, map, list] = [...'abcd'].map((digit) => `${digit.repeat(32)}+1`);
    const stored = {
      ...wait,
      inputs: {
        image: { ...inputs.image, archive },
        mounts: { '/in': { kind: 'collection', portable_data_hash: input } },
      },
      dependencies: { stored: list, users: [ada.user] },
    };
    const request = stateAfter(self, created({ mounts: { '/all': { kind: 'outputs', stored: map } } }), [
      'RequestDeferred',
      { wait: stored, priority: 1 },
    ]);
    expect(referencesOf(request, NOW).filter(({ as }) => as !== 'mention')).toEqual([
      { address: map, as: 'block' },
      { address: input, as: 'manifest' },
      { address: archive, as: 'manifest' },
      { address: list, as: 'block' },
    ]);
  });

  it('cannot end with a plan that is too large for an executor', () => {
    expect(checkJobSize(plan())).toBeUndefined();
    expect(checkJobSize(plan({ command: ['x'.repeat(2 ** 20)] }))).toMatchObject({ code: 'too-large' });
  });
});

describe('reuse, for a waiting request', () => {
  const stepFor = (history, parent) =>
    nextStep({ request: stateAfter(self, ...history), container: undefined, parent, now: NOW });
  const parentAfter = (history) => stateAfter(id('container', 1), queued(), ...history);

  it.each([
    ['does nothing', deferred(), { do: 'nothing' }],
    ['does nothing for a preview', deferred(0), { do: 'nothing' }],
    [
      'assigns it once it is planned',
      [...deferred(), ['RequestPlanned', { plan: plan() }]],
      { do: 'assign', mayCreate: true },
    ],
    [
      'ends it if it is cancelled',
      [...deferred(), ['RequestCancelled']],
      { do: 'finalise', outcome: 'cancelled' },
    ],
    [
      'ends it if it is blocked',
      [...deferred(), ['RequestBlocked', byFirst]],
      { do: 'finalise', outcome: 'cancelled' },
    ],
    [
      'ends a preview that is blocked',
      [...deferred(0), ['RequestBlocked', byFirst]],
      { do: 'finalise', outcome: 'cancelled' },
    ],
    [
      'fails it if an output cannot be mounted',
      [...deferred(), ['RequestBlocked', unmountable]],
      { do: 'finalise', outcome: 'failed' },
    ],
    ['lets it expire', deferred(1, { expires_at: NOW }), { do: 'lapse', cause: 'expired' }],
  ])('%s', (_, history, step) => {
    expect(stepFor(history)).toEqual(step);
  });

  it('counts it as an open child, and ends it with its parent', () => {
    expect(updateChild(parentAfter(running), stateAfter(self, ...deferred()))).toEqual([
      { type: 'ContainerChildOpened', data: { request: self } },
    ]);
    expect(stepFor(deferred(), parentAfter(exited(0)))).toEqual({ do: 'lapse', cause: 'parent-ended' });
  });
});

describe('a dependency', () => {
  it.each([
    ['failed', [...committed(1), finalised('failed')]],
    ['found no existing result', [...committed(1), finalised('unmatched')]],
    ['was cancelled', [...committed(1), finalised('cancelled')]],
    ['was cancelled', [...committed(1), ['RequestCancelled']]],
    ['was cancelled', [created(), ['RequestCancelled']]],
    ['was deleted', [...committed(1), ['RequestDeleted']]],
    ['could not run', [...deferred(), ['RequestBlocked', unmountable]]],
  ])('that %s blocks (%#)', (fate, history) => {
    expect(blockageBy(stateAfter(first, ...history))).toStrictEqual({
      reason: `It waited for ${first}, which ${fate}.`,
      by: first,
    });
  });

  it.each([
    ['is a draft', [created()]],
    ['is a preview', committed(0)],
    ['waits', deferred()],
    ['runs', committed(1)],
    ['was deleted after it succeeded', [...committed(1), finalised('succeeded'), ['RequestDeleted']]],
  ])('that %s does not block', (_, history) => {
    expect(blockageBy(stateAfter(first, ...history))).toBeUndefined();
  });

  it('passes on the first cause', () => {
    const next = blockageBy(stateAfter(second, ...deferred(), ['RequestBlocked', byFirst]));
    expect(next).toMatchObject({ by: second, firstCause: first });
    const last = blockageBy(
      stateAfter(self, ...deferred(), ['RequestBlocked', next], finalised('cancelled')),
    );
    expect(last).toMatchObject({ by: self, firstCause: first });
  });

  const reference = { uuid: first, field: 'f', mounted: true };
  const check = (caller, history, { parent = null, mounted = true } = {}) =>
    checkDependency(
      caller,
      attributes({ requesting_container_uuid: parent }),
      { ...reference, mounted },
      history && stateAfter(first, ...history),
    )?.message;

  it("has to be readable, and another user's looks like none at all", () => {
    for (const caller of [ada, admin, inContainer]) expect(check(caller, committed(1))).toBeUndefined();
    const missing = `f: the request ${first} was not found`;
    expect(check(ada, undefined)).toBe(missing);
    expect(check(bob, committed(1, { output_path: null }))).toBe(missing);
    expect(check(ada, [...committed(1), ['RequestDeleted']])).toBe(missing);
  });

  it('needs an output only to be mounted', () => {
    const instance = committed(1, { output_path: null });
    expect(check(ada, instance)).toBe(`f: the request ${first} has no output`);
    expect(check(ada, instance, { mounted: false })).toBeUndefined();
    expect(check(ada, [created({ output_path: null })])).toBeUndefined();
  });

  it('cannot be the request of the parent, which outlives its children', () => {
    const parent = id('container', 1);
    const history = [...committed(1), ['RequestAssigned', { container: parent, reused: false }]];
    expect(check(inContainer, history, { parent })).toMatch(/^f: would make a cycle/);
  });
});

it('takes outputs under output_path as it takes collections', () => {
  const check = (mount) =>
    checkOutputMounts(attributes({ mounts: { '/out/in': mount } }), { allows: 'read-only', setting: 'S' });
  expect(check({ kind: 'output', request: first })).toBeUndefined();
  expect(check({ kind: 'outputs', requests: {} })).toBeUndefined();
  expect(check({ kind: 'output', request: first, writable: true }).reason).toMatch(/^a writable collection/);
});

describe('the explanation', () => {
  const container = (...history) => stateAfter(id('container', 1), queued(), ...history);
  const none = { named: [], more: 0, isExact: true };

  it.each([
    ['is a draft, and runs only once it is committed', [created()]],
    ['is a preview, and runs only once it has a priority above 0', committed(0)],
    ['is waiting too', deferred()],
    ['is queued', committed(1), container()],
    ['is running', committed(1), container(...running)],
  ])('says that a dependency %s', (standing, history, assigned) => {
    const named = [{ request: stateAfter(first, ...history), container: assigned }];
    expect(describeWaiting(stateAfter(self, ...deferred()), { ...none, named }, NOW)).toEqual([
      `It waits for ${first}, which ${standing}.`,
    ]);
  });

  it('counts the rest, and gives the time', () => {
    const request = stateAfter(self, ...deferred(0, { not_before: '2031-01-01T00:00:00.000000000Z' }));
    expect(describeWaiting(request, { ...none, more: 5000, isExact: false }, NOW)).toEqual([
      'It waits for up to 5000 more.',
      'It waits until 2031-01-01T00:00:00Z, its not_before.',
      'It is a preview: give it a priority above 0 to run it.',
    ]);
  });

  it('names a dependency once if it is also the first cause', () => {
    const failed = stateAfter(first, ...committed(1, { name: 'clean' }), finalised('failed'));
    expect(describeBlockage({ reason: 'R.', by: first, firstCause: first }, failed, undefined)).toEqual([
      `It waited for ${first} (clean), which failed.`,
    ]);
  });

  it('names the first cause', () => {
    const blockage = { reason: 'R.', by: second, firstCause: first };
    const failed = stateAfter(first, ...committed(1, { name: 'clean' }), finalised('failed'));
    expect(
      describeBlockage(blockage, failed, container(...running, ['ContainerCompleted', completion(3)])),
    ).toEqual(['R.', `The first cause is ${first} (clean), which failed with exit code 3.`]);
    const unmounted = stateAfter(first, ...deferred(), ['RequestBlocked', unmountable]);
    expect(describeBlockage(blockage, unmounted, undefined)).toEqual([
      'R.',
      `The first cause is ${first}, which could not run. No such path.`,
    ]);
    expect(describeBlockage(blockage, undefined, undefined)).toEqual(['R.', `The first cause is ${first}.`]);
  });
});
