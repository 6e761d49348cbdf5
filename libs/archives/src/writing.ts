import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { pack, type Pack } from 'tar-stream';
import type { Bytes } from '@reprise/blocks';
import { Entries, type Part, type Summary } from './format';

/** The bytes of an archive. `missing` is read after the last part. If `parts` throws, so does this. */
export async function* writeArchive(
  parts: AsyncIterable<Part> | Iterable<Part>,
  missing: string[] = [],
): AsyncGenerator<Buffer> {
  const archive = pack();
  addEntries(archive, parts, missing).then(
    () => archive.finalize(),
    (error: Error) => archive.destroy(error),
  );
  yield* archive as AsyncIterable<Buffer>;
}

async function addEntries(
  archive: Pack,
  parts: AsyncIterable<Part> | Iterable<Part>,
  missing: string[],
): Promise<void> {
  const digest = createHash('sha256');
  const add = (name: string, size: number, bytes: Bytes): Promise<void> =>
    pipeline(Readable.from(bytes), archive.entry({ name, size, mode: 0o600 }));
  const addText = (name: string, values: object[]): Promise<void> => {
    const bytes = Buffer.from(values.map((value) => `${JSON.stringify(value)}\n`).join(''));
    digest.update(`${name}\n`).update(bytes);
    return add(name, bytes.length, [bytes]);
  };

  let blocks = 0;
  for await (const part of parts) {
    if ('label' in part) {
      await addText(Entries.label, [part.label]);
    } else if ('events' in part) {
      const first = String(part.events[0]?.position).padStart(12, '0');
      await addText(`${Entries.events}${first}.jsonl`, part.events);
    } else {
      const name = Entries.blocks + part.block;
      digest.update(`${name}\n`);
      await add(name, Number(part.block.slice(33)), part.bytes);
      blocks++;
    }
  }
  const summary: Summary = { blocks, missing, sha256: digest.copy().digest('hex') };
  await addText(Entries.summary, [summary]);
}
