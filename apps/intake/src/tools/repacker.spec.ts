import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, it } from 'vitest';
import { DirectoryStore } from '@reprise/blocks';
import { hashOnly, pack } from '@reprise/client';
import { FileTree, formatManifest, portableDataHash } from '@reprise/manifests';
import { Repacker } from './repacker';

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-repack-'));
afterAll(() => fs.rmSync(folder, { recursive: true }));

it('gives files the hash of their upload, however they were cut into blocks', async () => {
  const blocks = await DirectoryStore.open(path.join(folder, 'blocks'));
  const names = fc.constantFrom('a', 'b c', 'd/a', 'd/e/f', 'd.x', 'é');
  const pieces = fc.array(fc.string({ minLength: 1 }), { maxLength: 3 });

  await fc.assert(
    fc.asyncProperty(fc.dictionary(names, pieces), async (files) => {
      const [scattered, local] = [new FileTree(), new Map()];
      for (const [name, parts] of Object.entries(files)) {
        const source = path.join(folder, String(local.size));
        fs.writeFileSync(source, parts.join(''));
        local.set(name, { source, size: fs.statSync(source).size });
        scattered.append(name, []);
        for (const part of parts)
          scattered.append(name, [
            { locator: await blocks.putText(`<${part}>`), offset: 1, length: part.length },
          ]);
      }

      expect((await new Repacker(blocks).store(scattered)).hash).toBe(
        portableDataHash(formatManifest(await pack(local, hashOnly))),
      );
    }),
    { numRuns: 25 },
  );
});
