import { expect, it } from 'vitest';
import { uuidOf } from '../values/ids';
import { referencesOf } from './block-references';

const NOW = '2030-01-01T00:00:00.000000000Z';
const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((digit) => `${digit.repeat(32)}+10`);

const held = (kind, state, as) =>
  referencesOf({ uuid: uuidOf('local', kind, '0'.repeat(15)), ...state }, NOW)
    .filter((holding) => holding.as === as)
    .map(({ address }) => address);

const spec = {
  image: { archive: a },
  mounts: { '/src': { kind: 'git_tree', portable_data_hash: b }, '/text': { kind: 'text', stored: c } },
};

it('a collection holds its content until it is past deletion, and nothing that its labels name', () => {
  const collection = { content: { hash: a }, attributes: { properties: { input: b } }, trashAt: NOW };

  expect(held('collection', { ...collection, deleteAt: '2030-01-02' }, 'manifest')).toEqual([a]);
  expect(held('collection', { ...collection, deleteAt: null }, 'mention')).toEqual([]);
  expect(held('collection', { ...collection, deleteAt: NOW }, 'manifest')).toEqual([]);
});

it("a draft's unchecked hashes are mentions, and a plan's are required until the request is Final", () => {
  const attributes = { container_image: d, mounts: {} };

  expect(held('request', { status: 'Uncommitted', attributes, plan: null }, 'mention')).toEqual([d]);
  expect(held('request', { status: 'Committed', attributes, plan: { spec } }, 'manifest')).toEqual([b, a]);
  expect(held('request', { status: 'Committed', attributes, plan: { spec } }, 'block')).toEqual([c]);
  expect(held('request', { status: 'Final', attributes, plan: { spec } }, 'manifest')).toEqual([]);
});

it('a container holds its inputs until it ends, and its results until it is reclaimed', () => {
  const container = { spec, output: { hash: d }, log: null };

  expect(held('container', { ...container, status: 'Running' }, 'manifest')).toEqual([d, b, a]);
  expect(held('container', { ...container, status: 'Complete' }, 'manifest')).toEqual([d]);
  expect(held('container', { ...container, status: 'Complete', reclaimed: true }, 'manifest')).toEqual([]);
});

it('any other kind holds every address in it, until it is deleted', () => {
  const state = { parts: [{ files: { [a]: `keep:${b}/name` } }] };

  expect(held('application', state, 'mention')).toEqual([a, b]);
  expect(held('tool', { ...state, deleted: true }, 'mention')).toEqual([]);
});
