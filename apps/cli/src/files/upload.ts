import { FileTree, formatManifest, portableDataHash } from '@reprise/arvados';
import { hashOnly, pack, type Api, type BlockSink, type CollectionRecord } from '@reprise/client';
import { isRefusal } from '@reprise/domain';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, say } from '../terminal/output';
import { withProgress } from '../terminal/progress';
import { describeTree } from './describe';
import { scan, type Scanned } from './scan';

export interface StoreOptions {
  /** The command's output folder, which is left out. */
  output?: string;
  /** What messages call the path. */
  label?: string;
}

function packed(label: string, { files, folders, bytes }: Scanned, sink: BlockSink): Promise<FileTree> {
  const tree = new FileTree();
  for (const folder of folders) tree.addFolder(folder);
  return withProgress(label, bytes, (progress) => pack(files, sink, tree, progress));
}

/** Call this after the files have been read: standard error may go to one of them, and would change it. */
function sayWarnings({ warnings }: Scanned): void {
  for (const warning of warnings) say(`warning: ${warning}`);
}

export async function put(paths: string[], options: CommonOptions & { name?: string }): Promise<void> {
  const api = connect(options);
  const scanned = scan(paths);
  const tree = await packed(`uploading ${paths.join(' ')}`, scanned, api.blocks.put);
  sayWarnings(scanned);
  const collection = await api.saveTree(tree, { name: options.name });
  if (options.json) return printJson(collection);
  say(`stored ${describeTree(tree)}`);
  print(`${collection.uuid} ${collection.portable_data_hash}`);
}

/** The hash of a local file or folder, which is uploaded only if the caller cannot read it already. */
export async function ensureStored(
  api: Api,
  path: string,
  { output, label = path }: StoreOptions = {},
): Promise<string> {
  const scanned = scan([path], output);
  let hash = portableDataHash(formatManifest(await packed(`hashing ${label}`, scanned, hashOnly)));
  try {
    await api.get<CollectionRecord>('collections', hash, { select: ['portable_data_hash'] });
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
    const tree = await packed(`uploading ${label}`, scanned, api.blocks.put);
    hash = (await api.saveTree(tree, { properties: { type: 'input' } })).portable_data_hash;
    say(`uploaded ${describeTree(tree)} from ${label}`);
  }
  sayWarnings(scanned);
  return hash;
}
