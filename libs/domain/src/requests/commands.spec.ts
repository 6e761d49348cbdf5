import { describe, expect, it } from 'vitest';
import {
  ada,
  admin,
  attributes,
  bob,
  claimed,
  committed,
  created,
  given,
  id,
  inContainer,
  own,
  plan,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { invalid, Refusal } from '../values/refusal';
import {
  cancelRequest,
  createRequest,
  deleteRequest,
  editRequest,
  inheritPriority,
  repeatRequest,
} from './commands';
import { rerunRequest } from './rerun';

const CONTAINER = id('container', 1);
const container = (...history) => stateAfter(CONTAINER, queued(), ...history);
const final = [...committed(1), ['RequestFinalised', { outcome: 'failed', output: null, log: null }]];

describe('creating a request', () => {
  const create = (overrides, command) => () =>
    createRequest({
      caller: ada,
      owner: own,
      attributes: attributes(overrides),
      submission: null,
      ...command,
    });
  const child = { requesting_container_uuid: CONTAINER };

  it('makes it a draft of its owner', () => {
    given().when(create()).then(created());
  });

  it("makes a container's request that container's child, and no other's", () => {
    given()
      .when(create({}, { caller: inContainer }))
      .then(created(child));
    given()
      .when(create({ requesting_container_uuid: id('container', 2) }, { caller: inContainer }))
      .then(invalid('requesting_container_uuid', "must be the calling container's own UUID"));
  });

  it('lets a user name only their own running container as its parent', () => {
    const refusal = invalid('requesting_container_uuid', `${CONTAINER} is not a running container of yours`);
    given()
      .when(create(child, { parent: container(...running) }))
      .then(created(child));
    given()
      .when(create(child, { parent: container() }))
      .then(refusal);
    given()
      .when(create(child, { parent: container(...running), caller: bob }))
      .then(refusal);
  });

  it("gives a child its parent's priority, unless the child is a preview", () => {
    expect([5, undefined, 0].map((wanted) => inheritPriority(wanted, container(claimed(7))))).toEqual([
      7, 7, 0,
    ]);
  });

  it('accepts an idempotency key again only with the same body', () => {
    const first = ['RequestCreated', { ...created()[1], submission: 'a' }];
    given(first)
      .when((request) => repeatRequest(request, 'a'))
      .then();
    given(first)
      .when((request) => repeatRequest(request, 'b'))
      .then(invalid('id', `this idempotency key was used for ${id('request', 1)}, with another body`));
  });
});

const edit = (command) => (request) => editRequest(request, { attributes: {}, ...command });

describe('a draft', () => {
  const previewed = ['RequestPreviewed', { plan: plan() }];

  it('needs a priority to be committed', () => {
    given(created())
      .when(edit({ state: 'Committed', priority: 1, plan: plan() }))
      .then(['RequestCommitted', { plan: plan(), priority: 1 }]);
    given(created())
      .when(edit({ state: 'Committed' }))
      .then(invalid('priority', 'is required to commit a request: 1 to 1000 to run it, or 0 for a preview'));
  });

  it('is not made Final by a client', () => {
    given(created())
      .when(edit({ state: 'Final' }))
      .then(invalid('state', 'only the system makes a request Final; cancel or delete it instead'));
  });

  it('cannot choose a container', () => {
    given(created())
      .when(edit({ container: CONTAINER }))
      .then(invalid('container_uuid', 'can be chosen only when the request is committed'));
  });

  it('keeps its preview until what it would run changes', () => {
    given(created())
      .when(edit({ plan: plan() }))
      .then(previewed);
    given(created(), previewed)
      .when(edit({ attributes: { name: 'a' } }))
      .then(['RequestEdited', { changes: { name: 'a' } }]);
    given(created(), previewed)
      .when(edit({ attributes: { cwd: '/' } }))
      .then(['RequestEdited', { changes: { cwd: '/' } }], ['RequestPreviewed', { plan: null }]);
  });
});

describe('a Committed request', () => {
  it('cannot change what it runs, but may be sent back unchanged', () => {
    given(...committed(1))
      .when(edit({ attributes: { cwd: '/' } }))
      .then(invalid('cwd', 'cannot be changed once a request is Committed'));
    given(...committed(1))
      .when(edit({ attributes: attributes({ retry_on: 'any' }), state: 'Committed', priority: 1 }))
      .then();
  });

  it('does not become a draft again', () => {
    given(...committed(1))
      .when(edit({ state: 'Uncommitted' }))
      .then(invalid('state', 'a Committed request cannot be made Uncommitted'));
  });

  it('takes a new priority, and is cancelled by priority 0', () => {
    given(...committed(1))
      .when(edit({ priority: 2 }))
      .then(['RequestPrioritised', { priority: 2 }]);
    given(...committed(1))
      .when(edit({ priority: 0 }))
      .then(['RequestCancelled']);
    given(...committed(1))
      .when(edit({ priority: null }))
      .then(invalid('priority', 'cannot be null once a request is Committed'));
  });

  it('may choose another container, but not none', () => {
    const assigned = ['RequestAssigned', { container: id('container', 2), reused: false }];
    given(...committed(1), assigned)
      .when(edit({ container: CONTAINER }))
      .then(['RequestContainerChosen', { container: CONTAINER }]);
    given(...committed(1), assigned)
      .when(edit({ container: null }))
      .then(invalid('container_uuid', 'cannot be cleared once a request is Committed'));
  });
});

it('a Final request changes only its labels', () => {
  given(...final)
    .when(edit({ attributes: { name: 'a' } }))
    .then(['RequestEdited', { changes: { name: 'a' } }]);
  given(...final)
    .when(edit({ priority: 2 }))
    .then(invalid('priority', 'cannot be changed once a request is Final'));
});

it('cancelling ends a draft or a preview, and leaves a cancelled or Final request alone', () => {
  given(created()).when(cancelRequest).then(['RequestCancelled']);
  given(...committed(0))
    .when(cancelRequest)
    .then(['RequestCancelled']);
  given(...committed(1), ['RequestCancelled'])
    .when(cancelRequest)
    .then();
  given(...final)
    .when(cancelRequest)
    .then();
});

it('a request is deleted once', () => {
  given(...final)
    .when(deleteRequest)
    .then(['RequestDeleted']);
  given(...final, ['RequestDeleted'])
    .when(deleteRequest)
    .then();
});

describe('running a request again', () => {
  const rerun =
    (ran, caller = ada) =>
    (request) =>
      rerunRequest(request, ran, caller);

  it('commits a copy for the caller, which reuses nothing', () => {
    const copy = attributes({
      owner_uuid: admin.user,
      properties: { rerun_of: id('request', 1) },
      use_existing: false,
      retry_on: 'infrastructure',
    });
    given(...committed(0))
      .when(rerun(container(), admin))
      .then(
        ['RequestCreated', { user: admin.user, attributes: copy, submission: null }],
        ['RequestCommitted', { plan: plan(), priority: 1 }],
      );
  });

  it('needs a container', () => {
    given(created())
      .when(rerun(undefined))
      .then(new Refusal('invalid', `${id('request', 1)} has had no container to run again`));
  });

  it("leaves an application's instance to its application", () => {
    given(...committed(1))
      .when(rerun(stateAfter(CONTAINER, queued({}, { output_path: null }))))
      .then(
        new Refusal('invalid', `${id('request', 1)} is an instance of an application, which restarts it`),
      );
  });

  it('is refused if the request had secrets', () => {
    given(...committed(1, { secret_mounts: { digest: 'd', targets: ['/s'] } }))
      .when(rerun(container()))
      .then(invalid('secret_mounts', 'are not kept, so submit the request again with use_existing: false'));
  });
});
