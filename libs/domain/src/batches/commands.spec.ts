import { describe, expect, it } from 'vitest';
import {
  ada,
  admin,
  attributes,
  bob,
  claimed,
  created,
  given,
  id,
  inContainer,
  NOW,
  own,
  plan,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { referencesOf } from '../streams/block-references';
import { invalid } from '../values/refusal';
import { hasPendingWork } from './batch';
import { acceptBatch, cancelBatch, createPart, finishCancelling, repeatBatch } from './commands';
import { admitToBatch, commitInBatch, createInBatch } from './requests';

const BATCH = id('batch', 1);
const contents = {
  name: null,
  continues: null,
  submission: 'body',
  size: 150,
  entries: 'e',
  parts: ['a', 'b'],
};
const accepted = ['BatchAccepted', { user: ada.user, ...contents }];
const part = (number) => ['BatchPartCreated', { part: number }];
const cancelRequested = ['BatchCancelRequested'];

describe('accepting a batch', () => {
  const next = { ...contents, continues: BATCH };
  const continuedBy = (caller) => (batch) => acceptBatch(caller, next, batch ? [batch] : []);

  it('records it as the caller’s', () => {
    given()
      .when(() => acceptBatch(ada, contents, []))
      .then(accepted);
  });

  it('continues a batch of the same user', () => {
    given(accepted)
      .when(continuedBy(ada))
      .then(['BatchAccepted', { user: ada.user, ...next }]);
  });

  it('continues no batch that is missing or another user’s, even for an administrator', () => {
    const refusal = invalid('continues', `you have no batch ${BATCH}`);
    given().when(continuedBy(ada)).then(refusal);
    given(accepted).when(continuedBy(bob)).then(refusal);
    given(accepted).when(continuedBy(admin)).then(refusal);
  });

  it('does not continue a chain with a cancelled batch', () => {
    given(accepted, cancelRequested)
      .when((first) => acceptBatch(ada, next, [first, stateAfter(id('batch', 2), accepted)]))
      .then(invalid('continues', `the batch ${BATCH} was cancelled`));
  });

  it('limits the length of a chain', () => {
    const afterChainOf = (length) => (batch) => acceptBatch(ada, next, Array(length).fill(batch));
    given(accepted)
      .when(afterChainOf(99))
      .then(['BatchAccepted', { user: ada.user, ...next }]);
    given(accepted)
      .when(afterChainOf(100))
      .then(invalid('continues', 'would make a chain longer than the limit of 100 batches'));
  });

  it('records nothing for a repeat, and refuses another body under its key', () => {
    given(accepted)
      .when((batch) => repeatBatch(batch, 'body'))
      .then();
    given(accepted)
      .when((batch) => repeatBatch(batch, 'other'))
      .then(invalid('id', `this idempotency key was used for ${BATCH}, with another body`));
  });
});

describe('creating its parts', () => {
  it('creates the next part', () => {
    given(accepted, part(0))
      .when((batch) => createPart(batch, 1))
      .then(part(1));
  });

  it('creates no part twice, out of order, or past the last', () => {
    given(accepted, part(0))
      .when((batch) => createPart(batch, 0))
      .then();
    given(accepted)
      .when((batch) => createPart(batch, 1))
      .then();
    given(accepted, part(0), part(1))
      .when((batch) => createPart(batch, 2))
      .then();
  });

  it('keeps a part, and all that it mentions, until its requests exist', () => {
    expect(referencesOf(stateAfter(BATCH, accepted, part(0)), NOW)).toEqual([
      { address: 'e', as: 'block' },
      { address: 'b', as: 'document' },
    ]);
  });

  it('has work pending until every part exists, and again while it is being cancelled', () => {
    const history = [accepted, part(0), part(1), cancelRequested, ['BatchCancelled']];
    const pending = history.map((_, last) =>
      hasPendingWork(stateAfter(BATCH, ...history.slice(0, last + 1))),
    );
    expect(pending).toEqual([true, true, false, true, false]);
  });
});

describe('cancelling a batch', () => {
  it('is recorded once', () => {
    given(accepted).when(cancelBatch).then(cancelRequested);
    given(accepted, cancelRequested).when(cancelBatch).then();
  });

  it('ends once, and only when every request exists', () => {
    const whole = [accepted, part(0), cancelRequested, part(1)];
    given(...whole)
      .when(finishCancelling)
      .then(['BatchCancelled']);
    given(...whole.slice(0, -1))
      .when(finishCancelling)
      .then();
    given(...whole, ['BatchCancelled'])
      .when(finishCancelling)
      .then();
  });
});

describe('a request of a batch', () => {
  const entry = { caller: ada, owner: own, attributes: attributes(), parent: undefined, priority: 5 };
  const checked = { localName: 'fit', attributes: attributes(), priority: 5, commitment: { plan: plan() } };
  const committed = ['RequestCommitted', { plan: plan(), priority: 5 }];

  it('needs a priority', () => {
    expect(admitToBatch(entry)).toEqual({ attributes: attributes(), priority: 5 });
    expect(admitToBatch({ ...entry, priority: undefined }).field).toBe('priority');
  });

  it('is a child of the calling container, with its priority', () => {
    const parent = stateAfter(id('container', 1), queued(), claimed(7), ...running);
    expect(admitToBatch({ ...entry, caller: inContainer, parent })).toEqual({
      attributes: attributes({ requesting_container_uuid: parent.uuid }),
      priority: 7,
    });
  });

  it('cannot be given to another user, even by an administrator', () => {
    const owner = { uuid: ada.user, state: { uuid: ada.user, user: ada.user } };
    expect(admitToBatch({ ...entry, caller: admin, owner }).message).toBe(
      'owner_uuid: must be you or one of your projects, because the batch is yours',
    );
  });

  it('is created with its batch and its local name', () => {
    given(accepted)
      .when((batch) => createInBatch(batch, checked))
      .then(['RequestCreated', { ...created()[1], batch: BATCH, localName: 'fit' }]);
  });

  it('is committed, and cancelled at once if its batch has been', () => {
    const commit = (cancellation) => (request) => commitInBatch({ cancellation }, request, checked);
    given(created()).when(commit(null)).then(committed);
    given(created()).when(commit('requested')).then(committed, ['RequestCancelled']);
  });
});
