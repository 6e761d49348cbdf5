import { describe, expect, it } from 'vitest';
import {
  ada,
  admin,
  bob,
  cancelled,
  claimed,
  committed,
  completion,
  exited,
  given,
  id,
  NOW,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { collectionDefaults, EMPTY_CONTENT } from '../collections/collection';
import { forbidden } from '../values/refusal';
import { secondsAfter } from '../values/time';
import { assignContainer, checkChosenContainer, queueContainer, takesMatch } from './assignment';
import { updateChild, updateClaim } from './claims';
import { collectResult, finaliseRequest, resultsToCollect } from './results';
import { lapseRequest } from './settlement';
import { shareContainer, unshareContainer } from './sharing';
import { forgetContainer, reclaimContainer } from './withdrawal';

const [REQUEST, CONTAINER] = [id('request', 1), id('container', 1)];
const request = (...history) => stateAfter(REQUEST, ...history);
const container = (...history) => stateAfter(CONTAINER, queued(), ...history);
const assigned = [...committed(1), ['RequestAssigned', { container: CONTAINER, reused: false }]];
const shared = ['ContainerShared', { user: ada.user }];
const released = ['ContainerReleased', { request: REQUEST }];

describe('assigning a container', () => {
  const next = { container: id('container', 2), reused: true, excuse: undefined };
  const assigning = (previous) => assignContainer(previous, next);

  it('gives a new container the low end of each range', () => {
    const ranges = { runtime_constraints: { vcpus: [2, 4], ram: [100, 200] } };
    given(...committed(1, ranges))
      .when((asking) => queueContainer(asking, asking.plan))
      .then(queued({ vcpus: 2 }));
  });

  it('counts the last container as an attempt only if it started or ended', () => {
    given(queued())
      .when(assigning)
      .then(['RequestAssigned', { ...next, replaces: CONTAINER }]);
    given(queued(), ...running)
      .when(assigning)
      .then(['RequestAssigned', { ...next, replaces: undefined }]);
    given(queued(), cancelled)
      .when(assigning)
      .then(['RequestAssigned', { ...next, replaces: undefined }]);
  });

  it('lets a request that is to run alone take a result, but join nothing', () => {
    expect(takesMatch({ alone: true }, container(...exited(0)))).toBe(true);
    expect(takesMatch({ alone: true }, container(...running))).toBe(false);
    expect(takesMatch({}, container(...running))).toBe(true);
  });

  it('lets a client choose only a container that it may read and that satisfies the request', () => {
    const check = (chosen) =>
      checkChosenContainer(
        request(...committed(1)),
        { caller: ada, uuid: CONTAINER, container: chosen },
        () => true,
      )?.reason;
    expect(check(container(shared))).toBeUndefined();
    expect(check(container())).toBe(`the container ${CONTAINER} was not found`);
    expect(check(container(shared, cancelled))).toBe(
      `${CONTAINER} does not satisfy the request: it failed, was cancelled or was withdrawn from reuse`,
    );
  });
});

describe("a request's claim", () => {
  const claiming = (history, parent) => (state) => updateClaim(state, request(...history), parent);
  const withdrawn = [...assigned, ['RequestCancelled']];

  it("has the request's priority, or that of its parent", () => {
    given(queued()).when(claiming(assigned)).then(claimed(1));
    given(queued(), claimed(1)).when(claiming(assigned)).then();
    given(queued(), claimed(1))
      .when(claiming(assigned, container(claimed(7))))
      .then(['ContainerClaimed', { ...claimed(7)[1], parent: CONTAINER }]);
  });

  it("names the request's user, if the container was made for another", () => {
    given(['ContainerQueued', { ...queued()[1], runAs: id('user', 2) }])
      .when(claiming(assigned))
      .then(['ContainerClaimed', { ...claimed(1)[1], user: id('user', 1) }]);
  });

  it('drops or stops the container when it was the last that wanted it', () => {
    given(queued(), claimed(1))
      .when(claiming(withdrawn))
      .then(claimed(0, REQUEST, false), ['ContainerDropped']);
    given(queued(), claimed(1), ...running)
      .when(claiming(withdrawn))
      .then(claimed(0, REQUEST, false), ['ContainerStopRequested']);
  });

  it('is released when the request is Final', () => {
    given(queued(), claimed(1), ...exited(0))
      .when(claiming([...assigned, ['RequestFinalised']]))
      .then(released);
  });

  it('makes the request a child of its parent until it is cancelled', () => {
    const opened = ['ContainerChildOpened', { request: REQUEST }];
    const listing = (history) => (parent) => updateChild(parent, request(...history));
    given(queued(), ...running)
      .when(listing(assigned))
      .then(opened);
    given(queued(), ...running, opened)
      .when(listing(assigned))
      .then();
    given(queued(), ...running, opened)
      .when(listing(withdrawn))
      .then(['ContainerChildClosed', { request: REQUEST }]);
  });
});

describe('access to a container', () => {
  const deleted = [...assigned, ['RequestDeleted']];
  const sharing = (state) => shareContainer(state, request(...assigned));
  const unsharing = (history, other) => (state) => unshareContainer(state, request(...history), other);

  it('is given once to each user', () => {
    given(queued()).when(sharing).then(shared);
    given(queued(), shared).when(sharing).then();
  });

  it("ends with the user's last request for it", () => {
    const { when } = given(queued(), shared);
    when(unsharing(assigned)).then();
    when(unsharing(deleted, request(...assigned))).then();
    when(unsharing(deleted)).then(['ContainerUnshared', { user: ada.user }]);
  });
});

describe('ending a request', () => {
  const content = { hash: `${'a'.repeat(32)}+50`, files: 1, bytes: 1 };
  const complete = [...running, ['ContainerCompleted', { ...completion(0), output: content, log: content }]];
  const collecting =
    (part, ...history) =>
    (asking) =>
      collectResult(asking, container(...history), { part, name: null, now: NOW });
  const collected = (part, changes) => [
    'ResultCollected',
    {
      user: ada.user,
      origin: { request: REQUEST, container: CONTAINER, part },
      content,
      trashAt: null,
      deleteAt: null,
      attributes: {
        ...collectionDefaults(ada.user),
        name: `Container ${part} for request ${REQUEST}`,
        properties: { type: part, container_request: REQUEST },
      },
      ...changes,
    },
  ];

  it('gives it an output only if it succeeded, and nothing if it was deleted', () => {
    expect(resultsToCollect(request(...assigned), 'succeeded')).toEqual(['output', 'log']);
    expect(resultsToCollect(request(...assigned), 'failed')).toEqual(['log']);
    expect(resultsToCollect(request(...assigned, ['RequestDeleted']), 'succeeded')).toEqual([]);
  });

  it('applies output_ttl to the output, and not to the log', () => {
    const expiry = secondsAfter(NOW, 60);
    const { when } = given(...committed(1, { output_ttl: 60 }));
    when(collecting('output', ...complete)).then(collected('output', { trashAt: expiry, deleteAt: expiry }));
    when(collecting('log', ...complete)).then(collected('log'));
  });

  it('gives it an empty log if the container runs on, or was reclaimed', () => {
    const empty = collected('log', { content: EMPTY_CONTENT });
    given(...assigned)
      .when(collecting('log', ...running))
      .then(empty);
    given(...assigned)
      .when(collecting('log', ...complete, ['ContainerReclaimed']))
      .then(empty);
  });

  it('records why it lapsed, and which collections it got', () => {
    given(...assigned)
      .when(() => lapseRequest('expired'))
      .then(['RequestLapsed', { cause: 'expired' }]);
    given(...assigned)
      .when(() => finaliseRequest('failed', { log: 'log' }))
      .then(['RequestFinalised', { outcome: 'failed', output: null, log: 'log' }]);
  });
});

describe('withdrawing a result', () => {
  const ended = [queued(), claimed(1), ...exited(0)];
  const forgotten = ['ContainerForgotten', { reason: 'wrong' }];
  const forgetting = (caller) => (state) => forgetContainer(state, caller, 'wrong');
  const reclaiming = (keptBy) => (state) => reclaimContainer(state, keptBy);

  it('is for an administrator, or the user who ran it, and is recorded once', () => {
    given(...ended)
      .when(forgetting(ada))
      .then(forgotten);
    given(...ended)
      .when(forgetting(admin))
      .then(forgotten);
    given(...ended)
      .when(forgetting(bob))
      .then(forbidden('only an administrator, or the user whose request made a container, can withdraw it'));
    given(...ended, forgotten)
      .when(forgetting(ada))
      .then();
  });

  it('happens in garbage collection only if no request claims it and no collection keeps it', () => {
    given(...ended, released)
      .when(reclaiming())
      .then(['ContainerReclaimed']);
    given(...ended)
      .when(reclaiming())
      .then();
    given(...ended, released)
      .when(reclaiming({ uuid: id('collection', 1) }))
      .then();
    given(...ended, released, ['ContainerReclaimed'])
      .when(reclaiming())
      .then();
  });
});
