import { describe, expect, it } from 'vitest';
import { evolveTool, importTool } from './tool';

const tool = { name: 't', release: '1.0.0', image: { identity: 'a', id: '1' }, manifest: { title: 'T' } };
const imported = (data) => ({ type: 'ToolImported', data });
const after = (...history) => history.reduce(evolveTool, undefined);

describe('importing a version again', () => {
  it('records nothing for the same image', () => {
    expect(importTool(after(imported(tool)), { ...tool, reference: 'another tag' })).toEqual([]);
  });

  it('records a new place for the same content', () => {
    const pushed = { ...tool, image: { ...tool.image, pullable: 't@sha256:1' } };

    expect(importTool(after(imported(tool)), pushed)).toEqual([imported(pushed)]);
  });

  it.each([{ image: { identity: 'b', id: '2' } }, { manifest: { title: 'U' } }])(
    'takes %j only after a removal',
    (change) => {
      const other = { ...tool, ...change };

      expect(importTool(after(imported(tool)), other)).toMatchObject({ code: 'invalid', field: 'image' });
      expect(importTool(after(imported(tool), { type: 'ToolRemoved' }), other)).toEqual([imported(other)]);
    },
  );
});
