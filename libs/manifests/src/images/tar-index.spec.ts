import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import tar from 'tar-stream';
import { expect, it } from 'vitest';
import { indexTar } from './tar-index';

const part = fc
  .string({ unit: fc.constantFrom(...'a1 é.$='), maxLength: 70, size: 'max' })
  .map((text) => `n${text}`);
const name = fc.array(part, { minLength: 1, maxLength: 4 }).map((parts) => parts.join('/'));
const files = fc.uniqueArray(fc.tuple(name, fc.uint8Array({ maxLength: 1100, size: 'max' })), {
  selector: ([path]) => path,
  maxLength: 4,
});

it('finds each file that a tar library has written, by its name and through links', async () => {
  await fc.assert(
    fc.asyncProperty(files, async (entries) => {
      const archive = tar.pack();
      for (const [index, [path, content]] of entries.entries()) {
        archive.entry({ name: `./${path}` }, Buffer.from(content));
        archive.entry({ name: `links/soft${index}`, type: 'symlink', linkname: `../${path}` });
        archive.entry({ name: `links/hard${index}`, type: 'link', linkname: path });
      }
      archive.finalize();
      const bytes = await buffer(archive);
      const read = ({ offset, length }) => bytes.subarray(offset, offset + length);
      const find = await indexTar(bytes.length, async (span) => read(span));

      for (const [index, [path, content]] of entries.entries())
        for (const spelling of [path, `links/soft${index}`, `links/hard${index}`])
          expect(read(find(spelling)).equals(content), spelling).toBe(true);
      expect(find('absent')).toBeUndefined();
    }),
    { numRuns: 100 },
  );
});
