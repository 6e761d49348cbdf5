import { describe, expect, it } from 'vitest';
import { ada, given, id, NOW, own, stateAfter } from '../../../../test/support/given';
import { invalid, notFound } from '../values/refusal';
import { secondsAfter } from '../values/time';
import { collectionDefaults, EMPTY_CONTENT, TRASH_SECONDS } from './collection';
import { claimsName, collectInput, createCollection, editCollection } from './commands';

const [EARLIER, LATER, EMPTIED] = [-60, 60, TRASH_SECONDS].map((seconds) => secondsAfter(NOW, seconds));
const content = { hash: `${'a'.repeat(32)}+50`, files: 1, bytes: 1 };
const command = (overrides) => ({ caller: ada, attributes: {}, trash: {}, now: NOW, ...overrides });
const create = (overrides) => () => createCollection(command({ owner: own, ...overrides }));
const edit = (overrides) => (collection) => editCollection(collection, command(overrides));
const created = (attributes, rest) => [
  'CollectionCreated',
  {
    user: ada.user,
    attributes: { ...collectionDefaults(ada.user), ...attributes },
    content: EMPTY_CONTENT,
    trashAt: null,
    deleteAt: null,
    ...rest,
  },
];
const named = created({ name: 'a' });
const scheduled = (trashAt, deleteAt, name = 'a') => [
  'CollectionTrashScheduled',
  { trashAt, deleteAt, name, hash: EMPTY_CONTENT.hash },
];
const trashed = scheduled(EARLIER, LATER);

describe('creating a collection', () => {
  it('gives it the defaults for all that is left out', () => {
    given().when(create()).then(created());
    given()
      .when(create({ attributes: { name: 'a' }, content }))
      .then(created({ name: 'a' }, { content }));
  });

  it('refuses a name that is in use', () => {
    given()
      .when(create({ attributes: { name: 'a' }, alternativeName: 'a (1)' }))
      .then(invalid('name', 'its owner already has a collection named "a"'));
  });

  it("collects a job's input once", () => {
    const collected = created({ properties: { type: 'input' } }, { content });
    const collect = (present) => collectInput(present, ada.user, content);
    given().when(collect).then(collected);
    given(collected).when(collect).then();
  });
});

describe('editing a collection', () => {
  it('records only what changes', () => {
    given(named)
      .when(edit({ attributes: { name: 'a' }, content: EMPTY_CONTENT }))
      .then();
    given(named)
      .when(edit({ attributes: { name: 'b' }, content }))
      .then(['CollectionEdited', { changes: { name: 'b' } }], ['CollectionContentReplaced', { content }]);
  });

  it('claims the name under the new owner in a move', () => {
    const uuid = id('project', 1);
    given(named)
      .when(edit({ attributes: { owner_uuid: uuid }, owner: { uuid, state: { uuid, user: ada.user } } }))
      .then(['CollectionEdited', { changes: { owner_uuid: uuid, name: 'a' } }]);
  });

  it.each([
    ['a rename', [named], { attributes: { name: 'b' } }, true],
    ['a return from the trash', [named, trashed], { trash: { is_trashed: false } }, true],
    ['a rename in the trash', [named, trashed], { attributes: { name: 'b' } }, false],
    ['any other edit', [named], { attributes: { name: 'a', description: 'd' } }, false],
  ])('knows whether %s needs a free name', (_, history, changes, expected) => {
    expect(claimsName(stateAfter(id('collection', 1), ...history), command(changes))).toBe(expected);
  });
});

describe('the trash', () => {
  it('keeps a collection for two weeks', () => {
    given(named)
      .when(edit({ trash: { is_trashed: true } }))
      .then(scheduled(NOW, EMPTIED));
  });

  it('takes a time in the past as now', () => {
    given(named)
      .when(edit({ trash: { trash_at: EARLIER, delete_at: EARLIER } }))
      .then(scheduled(NOW, NOW));
  });

  it('deletes nothing that it does not trash', () => {
    given(named)
      .when(edit({ trash: { delete_at: LATER } }))
      .then(invalid('delete_at', 'needs trash_at too'));
  });

  it('gives a collection back under another name if its own has been taken', () => {
    given(named, trashed)
      .when(edit({ trash: { is_trashed: false }, alternativeName: 'b', ensureUniqueName: true }))
      .then(['CollectionEdited', { changes: { name: 'b' } }], scheduled(null, null, 'b'));
  });

  it('lets no content change', () => {
    given(named, trashed)
      .when(edit({ content }))
      .then(invalid('manifest_text', 'cannot be changed while the collection is in the trash'));
  });

  it('gives nothing back after its deletion time', () => {
    given(named, scheduled(EARLIER, NOW))
      .when(edit({ trash: { is_trashed: false } }))
      .then(notFound(`The collection ${id('collection', 1)}`));
  });
});
