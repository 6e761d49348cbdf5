import { contentOf, formatManifest, stripHints, type FileTree } from '@reprise/arvados';
import { pack, type Api, type LocalFile } from '@reprise/client';
import { EMPTY_CONTENT, type Content } from '@reprise/domain';

/** Stores files and their manifest. When this resolves all of it is durable, so an event may name it. */
export async function storeContent(
  api: Api,
  files: Map<string, LocalFile>,
  base?: FileTree,
): Promise<Content> {
  const tree = await pack(files, api.blocks.put, base);
  const manifest = stripHints(formatManifest(tree));
  if (manifest === '') return EMPTY_CONTENT;
  await api.blocks.putText(manifest);
  return contentOf(manifest, tree);
}
