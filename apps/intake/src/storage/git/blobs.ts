import fs from 'node:fs/promises';
import path from 'node:path';
import type { Git } from './git';
import type { Blob } from './listing';

/** Writes each blob into `folder`, under its id. One git serves them all, and none is held whole in memory. */
export async function extractBlobs(git: Git, blobs: Iterable<Blob>, folder: string): Promise<void> {
  const sizes = new Map(Array.from(blobs, ({ id, size }) => [id, size]));
  const chunks = git.stream(
    ['cat-file', '--batch', '--buffer'],
    Array.from(sizes.keys(), (id) => `${id}\n`).join(''),
  );
  let held: Buffer = Buffer.alloc(0);

  async function* take(length: number): AsyncGenerator<Buffer> {
    while (length > 0) {
      if (held.length === 0) {
        const next = await chunks.next();
        if (next.done) throw new Error('git cat-file ended early');
        held = next.value;
      }
      const piece = held.subarray(0, length);
      [held, length] = [held.subarray(piece.length), length - piece.length];
      yield piece;
    }
  }
  async function skip(expected: string): Promise<void> {
    let found = '';
    for await (const piece of take(expected.length)) found += piece.toString('latin1');
    if (found !== expected)
      throw new Error(`git cat-file gave ${JSON.stringify(found)}, not ${JSON.stringify(expected)}`);
  }

  try {
    for (const [id, size] of sizes) {
      await skip(`${id} blob ${size}\n`);
      await fs.writeFile(path.join(folder, id), take(size));
      await skip('\n');
    }
  } finally {
    await chunks.return(undefined);
  }
}
