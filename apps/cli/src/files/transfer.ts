import { once } from 'node:events';
import { FileTree, formatManifest, portableDataHash, relativePath } from '@reprise/arvados';
import {
  hashOnly,
  pack,
  unpack,
  type Api,
  type BlockSink,
  type CollectionRecord,
  type ContainerRecord,
  type RequestRecord,
} from '@reprise/client';
import { isRefusal, kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { counted, formatBytes, print, printJson, say } from '../terminal/output';
import { withProgress } from '../terminal/progress';
import { scan, type Scanned } from './scan';

function packed(label: string, { files, folders, bytes }: Scanned, sink: BlockSink): Promise<FileTree> {
  const tree = new FileTree();
  for (const folder of folders) tree.addFolder(folder);
  return withProgress(label, bytes, (progress) => pack(files, sink, tree, progress));
}

export const describeTree = (tree: FileTree): string =>
  `${counted(tree.files.size, 'file')} (${formatBytes(tree.bytes)})`;

export async function put(paths: string[], options: CommonOptions & { name?: string }): Promise<void> {
  const api = connect(options);
  const tree = await packed(`uploading ${paths.join(' ')}`, await scan(paths), api.blocks.put);
  const collection = await api.saveTree(tree, { name: options.name });
  if (options.json) return printJson(collection);
  say(`stored ${describeTree(tree)}`);
  print(`${collection.uuid} ${collection.portable_data_hash}`);
}

/** The hash of a local file or folder, which is uploaded only if the caller cannot read it already. */
export async function ensureStored(api: Api, path: string): Promise<string> {
  const scanned = await scan([path]);
  const hash = portableDataHash(formatManifest(await packed(`hashing ${path}`, scanned, hashOnly)));
  try {
    await api.get<CollectionRecord>('collections', hash, { select: ['portable_data_hash'] });
    return hash;
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
  }
  const tree = await packed(`uploading ${path}`, scanned, api.blocks.put);
  const stored = await api.saveTree(tree, { properties: { type: 'input' } });
  say(`uploaded ${describeTree(tree)} from ${path}`);
  return stored.portable_data_hash;
}

export async function download(api: Api, tree: FileTree, destination: string): Promise<void> {
  await withProgress(`downloading to ${destination}`, tree.bytes, (progress) =>
    unpack(tree, destination, api.blocks, { progress }),
  );
}

export async function get(id: string, destination: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  const [object = '', ...rest] = id.split('/');
  const inner = relativePath(rest.join('/'));
  const whole = await api.tree(await collectionBehind(api, object));
  if (!whole.kindOf(inner)) throw new Error(`${inner} is not in ${object}.`);
  const tree = whole.subtree(inner);

  if (destination === '-') return printFile(api, tree, id);
  await download(api, tree, destination);
  if (options.json) printJson({ destination, files: [...tree.files.keys()], bytes: tree.bytes });
  else say(`saved ${describeTree(tree)} in ${destination}`);
}

async function collectionBehind(api: Api, id: string): Promise<string> {
  const container =
    kindOf(id) === 'request' ? (await api.get<RequestRecord>('container_requests', id)).container_uuid : id;
  if (container && kindOf(container) !== 'container') return id;
  const output = container && (await api.get<ContainerRecord>('containers', container)).output;
  if (!output) throw new Error(`${id} has no output: it has not finished, or it was cancelled.`);
  return output;
}

async function printFile(api: Api, tree: FileTree, id: string): Promise<void> {
  const [segments, ...others] = tree.files.values();
  if (!segments || others.length > 0)
    throw new Error(`${id} has ${counted(tree.files.size, 'file')}, and "-" prints one. Name it as ID/PATH.`);
  for (const { locator, offset, length } of segments) {
    await api.blocks.read(locator, offset, offset + length, async (chunk) => {
      if (!process.stdout.write(chunk)) await once(process.stdout, 'drain');
    });
  }
}
