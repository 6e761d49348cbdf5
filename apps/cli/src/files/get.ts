import type { Api, CollectionRecord, ContainerRecord, RequestRecord } from '@reprise/client';
import { isRefusal, kindOf } from '@reprise/domain';
import { baseNameOf, relativePath, type FileTree } from '@reprise/manifests';
import { connect } from '../connection/connect';
import { counted } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printBytes, printJson, say } from '../terminal/output';
import { describeTree } from './describe';
import { download, executablesOf, readFile, whyOutputIsPartial } from './download';

export async function get(id: string, destination: string, options: CommonOptions): Promise<void> {
  if (destination === '')
    throw new Error('The destination is empty. Give a folder, or - for standard output.');
  const api = connect(options);
  const [object = '', ...rest] = id.split('/');
  const inner = relativePath(rest.join('/'));
  const isRun = kindOf(object) === 'request' || kindOf(object) === 'container';
  const container = isRun ? await containerOf(api, object) : await producerOf(api, object);
  const collection = isRun ? container?.output : object;
  if (!collection) {
    const why = container?.state === 'Cancelled' ? 'it was cancelled' : 'it has not finished';
    throw new Error(`${object} has no output: ${container ? why : 'it has no container'}.`);
  }
  if (container?.state === 'Complete' && container.not_reusable_reason)
    say(`this result may be wrong, and is not reused: ${container.not_reusable_reason}`);
  const whole = await api.tree(collection);
  if (!whole.kindOf(inner)) throw new Error(`${inner} is not in ${object}.`);
  const tree = whole.subtree(inner);

  if (destination === '-') await printFile(api, tree, id);
  else {
    const executables = container && (await executablesOf(api, container));
    await download(api, tree, destination, executables && pathsInSubtree(executables, inner));
    if (options.json) printJson({ destination, files: [...tree.files.keys()], bytes: tree.bytes });
    else say(`saved ${describeTree(tree)} in ${destination}`);
  }
  // A stored file is always complete, but a folder may lack entries.
  const why = container && whole.kindOf(inner) === 'folder' && (await whyOutputIsPartial(api, container));
  if (!why) return;
  say(`the output is incomplete: ${why}`);
  process.exitCode = 1;
}

async function containerOf(api: Api, id: string): Promise<ContainerRecord | undefined> {
  const uuid =
    kindOf(id) === 'request' ? (await api.get<RequestRecord>('container_requests', id)).container_uuid : id;
  return uuid ? api.get<ContainerRecord>('containers', uuid) : undefined;
}

/** The container that made a collection, if that is a request's unchanged output and the caller can read the request. */
async function producerOf(api: Api, id: string): Promise<ContainerRecord | undefined> {
  if (kindOf(id) !== 'collection') return undefined;
  const { portable_data_hash: hash, properties } = await api.get<CollectionRecord>('collections', id, {
    select: ['portable_data_hash', 'properties'],
  });
  const request = properties.container_request;
  if (typeof request !== 'string' || kindOf(request) !== 'request') return undefined;
  const container = await containerOf(api, request).catch((error: unknown) => {
    if (!isRefusal(error, 'not-found') && !isRefusal(error, 'forbidden')) throw error;
    say(`warning: ${request} cannot be read, so it is not known which of these files were executable`);
    return undefined;
  });
  return container?.output === hash ? container : undefined;
}

/** Makes `paths` relative to the subtree at `inner`, and drops those outside it. */
function pathsInSubtree(paths: Set<string>, inner: string): Set<string> {
  if (paths.has(inner)) return new Set([baseNameOf(inner)]);
  const prefix = inner && `${inner}/`;
  return new Set(
    [...paths].filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length)),
  );
}

async function printFile(api: Api, tree: FileTree, id: string): Promise<void> {
  const [segments, ...others] = tree.files.values();
  if (!segments || others.length > 0)
    throw new Error(`${id} has ${counted(tree.files.size, 'file')}, and "-" prints one. Name it as ID/PATH.`);
  await readFile(api, segments, (chunk) => printBytes(process.stdout, chunk));
}
