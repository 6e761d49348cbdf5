import { hashOnly, pack, type Api, type BlockSink, type CollectionRecord } from '@reprise/client';
import { isRefusal } from '@reprise/domain';
import { FileTree, formatManifest, portableDataHash } from '@reprise/manifests';
import { checkStorage } from '../connection/own-limits';
import { say } from '../terminal/output';
import { withProgress } from '../terminal/progress';
import { describeTree } from './describe';
import { scan, type Scanned, type ScanOptions } from './scan';

export interface StoreOptions extends ScanOptions {
  /** The name that messages use for the path. */
  label?: string;
}

export function packWithProgress(
  label: string,
  { files, folders, bytes }: Scanned,
  sink: BlockSink,
): Promise<FileTree> {
  const tree = new FileTree();
  for (const folder of folders) tree.addFolder(folder);
  return withProgress(label, bytes, (progress) => pack(files, sink, tree, progress));
}

/** Call this after the files have been read: standard error may be redirected to one of them, and would change it. */
export function sayWarnings({ warnings }: Scanned): void {
  for (const warning of warnings) say(`warning: ${warning}`);
}

/** The hash of a local file or folder, which is uploaded only if the caller cannot read it already. */
export async function ensureStored(
  api: Api,
  path: string,
  { label = path, ...leftOut }: StoreOptions = {},
): Promise<string> {
  const scanned = scan([path], leftOut);
  let hash = portableDataHash(formatManifest(await packWithProgress(`hashing ${label}`, scanned, hashOnly)));
  try {
    await api.get<CollectionRecord>('collections', hash, { select: ['portable_data_hash'] });
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
    await checkStorage(api, scanned.bytes);
    const tree = await packWithProgress(`uploading ${label}`, scanned, api.blocks.put);
    hash = (await api.saveTree(tree, { properties: { type: 'input' } })).portable_data_hash;
    say(`uploaded ${describeTree(tree)} from ${label}`);
  }
  sayWarnings(scanned);
  return hash;
}
