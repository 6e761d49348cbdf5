import { it } from 'vitest';
import { ada, bob, given, id, own } from '../../../../test/support/given';
import { invalid } from '../values/refusal';
import { createLink, deleteLink, editLink } from './link';

const head_uuid = id('collection', 1);
const defaults = {
  owner_uuid: ada.user,
  link_class: 'tag',
  name: null,
  head_uuid: null,
  tail_uuid: null,
  properties: {},
};
const created = (attributes) => [
  'LinkCreated',
  { user: ada.user, attributes: { ...defaults, ...attributes } },
];
const create =
  (attributes, ...ends) =>
  () =>
    createLink({ caller: ada, owner: own, attributes, ends });
const edit = (attributes) => (link) => editLink(link, { caller: ada, attributes, ends: [] });
const notFound = invalid('head_uuid', `${head_uuid} was not found`);

it('a link needs a class', () => {
  given()
    .when(create({ link_class: 'tag' }))
    .then(created());
  given().when(create({})).then(invalid('link_class', 'is required'));
});

it('a link joins only objects that the caller may read', () => {
  const attributes = { link_class: 'tag', head_uuid, tail_uuid: ada.user };
  given()
    .when(create(attributes, { uuid: head_uuid, user: ada.user }))
    .then(created(attributes));
  given()
    .when(create(attributes, { uuid: head_uuid, user: bob.user }))
    .then(notFound);
  given(created()).when(edit({ head_uuid })).then(notFound);
});

it('an edit checks and records only what changes', () => {
  given(created({ head_uuid })).when(edit({ head_uuid })).then();
  given(created({ head_uuid }))
    .when(edit({ head_uuid, name: 'a' }))
    .then(['LinkEdited', { changes: { name: 'a' } }]);
});

it('a link is deleted once', () => {
  given(created()).when(deleteLink).then(['LinkDeleted']);
  given(created(), ['LinkDeleted']).when(deleteLink).then();
});
