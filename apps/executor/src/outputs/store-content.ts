import { hashOnly, pack, type Api, type BlockSink, type LocalFile } from '@reprise/client';
import { EMPTY_CONTENT, type Content } from '@reprise/domain';
import { contentOf, formatManifest, stripHints, type FileTree } from '@reprise/manifests';
import { awaitAll } from '@reprise/platform';
import { JobFault } from '../runtime/job-fault';

/** The size of the largest block. A manifest is one block. */
export const BLOCK_BYTES = 64 * 2 ** 20;
/** A block this small waits in memory, and is uploaded at the same time as its manifest. */
const SMALL_BYTES = 64 * 2 ** 10;

/** Stores files and their manifest. When this resolves they are durable, so an event may name them. */
export async function storeContent(
  api: Api,
  files: Map<string, LocalFile>,
  base?: FileTree,
): Promise<Content> {
  const waiting: Buffer[] = [];
  const sink: BlockSink = async (read, length) => {
    if (length > SMALL_BYTES) return api.blocks.put(read, length);
    const chunks: Uint8Array[] = [];
    for await (const chunk of read()) chunks.push(chunk);
    const bytes = Buffer.concat(chunks);
    waiting.push(bytes);
    return hashOnly(() => [bytes], length);
  };
  const tree = await pack(files, sink, base);
  const manifest = stripHints(formatManifest(tree));
  if (manifest === '') return EMPTY_CONTENT;
  if (Buffer.byteLength(manifest) > BLOCK_BYTES)
    throw new JobFault('The output has too many files: the list of their names is larger than 64 MiB.');
  await awaitAll([...waiting, Buffer.from(manifest)].map((bytes) => api.blocks.putBytes(bytes)));
  return contentOf(manifest, tree);
}
