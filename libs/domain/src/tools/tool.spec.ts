import { it } from 'vitest';
import { ada, given } from '../../../../test/support/given';
import { invalid } from '../values/refusal';
import { importTool, removeTool } from './tool';

const image = { identity: 'one', id: 'sha256:1' };
const tool = {
  user: ada.user,
  name: 'sort',
  release: '1.0',
  reference: 'sort',
  image,
  format: 9,
  manifest: {},
};
const imported = (changes) => ['ToolImported', { ...tool, ...changes }];
const importing = (changes) => (present) => importTool(present, { ...tool, ...changes });
const otherImage = { image: { ...image, identity: 'two' } };

it('importing a tool again records nothing', () => {
  given().when(importing()).then(imported());
  given(imported()).when(importing()).then();
});

it('a version keeps its image and its manifest', () => {
  const refusal = invalid(
    'image',
    'sort:1.0 is already imported with other content; give the manifest a new version, or remove the old one',
  );
  given(imported()).when(importing(otherImage)).then(refusal);
  given(imported())
    .when(importing({ manifest: { title: 'Sort' } }))
    .then(refusal);
});

it('a version follows its image to another place', () => {
  const moved = { image: { ...image, pullable: 'sort@sha256:1' } };
  given(imported()).when(importing(moved)).then(imported(moved));
});

it('a version that was removed is free for other content', () => {
  given(imported()).when(removeTool).then(['ToolRemoved']);
  given(imported(), ['ToolRemoved']).when(removeTool).then();
  given(imported(), ['ToolRemoved']).when(importing(otherImage)).then(imported(otherImage));
});
