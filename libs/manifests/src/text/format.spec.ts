import { expect, it } from 'vitest';
import { FileTree } from './file-tree';
import { formatManifest, linesInFolder, sortPaths } from './format';
import { parseManifest } from './parse';

const BLOCK = `${'a'.repeat(32)}+9`;

it('puts manifests in subfolders with the same text as formatting the whole tree gives', () => {
  const outputs = new Map([
    ['b', `. ${BLOCK} 0:3:x 3:6:y\n./sub ${BLOCK} 0:9:z\n`],
    ['b c', `./only/deep ${BLOCK} 0:9:line\u2028.break\n`],
    ['b.c', ''],
    ['a:\\\n$&', './empty d41d8cd98f00b204e9800998ecf8427e+0 0:0:\\056\n'],
    ['é', `. ${BLOCK} 0:9:x\n`],
  ]);
  const tree = new FileTree();
  for (const [folder, manifest] of outputs) tree.graft(parseManifest(manifest), '', folder);

  const lines = sortPaths(outputs.keys()).flatMap((folder) => [
    ...linesInFolder(outputs.get(folder), folder),
  ]);

  expect(lines.join('')).toBe(formatManifest(tree));
});
