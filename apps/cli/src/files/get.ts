import path from 'node:path';
import type { Api, CollectionRecord, ContainerRecord, RequestRecord } from '@reprise/client';
import { isRefusal, kindOf } from '@reprise/domain';
import { baseNameOf, relativePath, type FileTree } from '@reprise/manifests';
import { connect } from '../connection/connect';
import { forEachId } from '../ids/each-id';
import { matchesOf, resolveIdWithPath, type IdOptions, type IdWithPath } from '../ids/resolve';
import { whyNoContainer } from '../outcomes/no-container';
import { counted } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printBytes, say } from '../terminal/output';
import { describeTree } from './describe';
import { download, executablesOf, readFile, whyOutputIsPartial } from './download';
import { readGetArguments } from './get-arguments';
import { getBatch } from './get-batch';

export interface GetOptions extends CommonOptions {
  output?: string;
}

const IDS: IdOptions = { kinds: ['request', 'container', 'collection', 'batch'] };

export async function get(args: string[], options: GetOptions): Promise<void> {
  const api = connect(options);
  const isId = async (text: string): Promise<boolean> => (await matchesOf(api, text, IDS)).items.length > 0;
  const { ids, destination } = await readGetArguments(args, options.output, isId);
  if (destination === '')
    throw new Error('The destination is empty. Give a folder, or - for standard output.');

  await forEachId(ids, { json: options.json && destination !== '-' }, async (id) => {
    const found = await resolveIdWithPath(api, id, IDS);
    if (kindOf(found.uuid) === 'batch') {
      if (found.path) throw new Error(`${found.id} is a batch. "reprise batch get --step" downloads a part.`);
      const isAlone = ids.length === 1 || destination === '-';
      return getBatch(api, found.uuid, isAlone ? destination : path.join(destination, folderNameOf(found)));
    }
    const source = await sourceOf(api, found);
    const { tree, container, inner, isFolder } = source;
    const folder = ids.length > 1 ? path.join(destination, subfolderFor(found, source)) : destination;
    if (destination === '-') await printFile(api, tree, id);
    else {
      const executables = container && (await executablesOf(api, container));
      await download(api, tree, folder, executables && pathsInSubtree(executables, inner));
      if (!options.json) say(`saved ${describeTree(tree)} in ${folder}`);
    }
    // A stored file is always complete, but a folder may lack entries.
    const why = container && isFolder && (await whyOutputIsPartial(api, container));
    if (why) {
      say(`the output is incomplete: ${why}`);
      process.exitCode = 1;
    }
    return { destination: folder, files: [...tree.files.keys()], bytes: tree.bytes };
  });
}

interface Source {
  /** The files at `inner`. */
  tree: FileTree;
  inner: string;
  isFolder: boolean;
  /** The container that made the files, if that is known. */
  container: ContainerRecord | undefined;
}

async function sourceOf(api: Api, { uuid, path: given }: IdWithPath): Promise<Source> {
  const inner = relativePath(given);
  const isRun = kindOf(uuid) === 'request' || kindOf(uuid) === 'container';
  const container = isRun ? await containerOf(api, uuid) : await producerOf(api, uuid);
  const collection = isRun ? container?.output : uuid;
  if (!collection) throw new Error(`${uuid} has no output: ${await whyNoOutput(api, uuid, container)}.`);
  if (container?.state === 'Complete' && container.not_reusable_reason)
    say(`this result may be wrong, and is not reused: ${container.not_reusable_reason}`);
  const whole = await api.tree(collection);
  if (!whole.kindOf(inner)) throw new Error(`${inner} is not in ${uuid}.`);
  return { tree: whole.subtree(inner), inner, isFolder: whole.kindOf(inner) === 'folder', container };
}

async function whyNoOutput(api: Api, uuid: string, container?: ContainerRecord): Promise<string> {
  if (!container) return whyNoContainer(await api.get('container_requests', uuid));
  if (container.state !== 'Cancelled') return 'it has not finished';
  const { error } = container.runtime_status;
  return container.cancel_cause !== 'stopped' && typeof error === 'string'
    ? `it did not complete: ${error.replace(/\.$/, '')}`
    : 'it was cancelled';
}

/** The id as it was given, unless that is a name that would lead to another folder. */
const folderNameOf = ({ uuid, id }: IdWithPath): string =>
  id.split('/').some((part) => ['', '.', '..'].includes(part)) ? uuid : id;

/** One of several downloads goes to `ID/PATH`. */
const subfolderFor = (found: IdWithPath, { inner, isFolder }: Source): string =>
  path.join(folderNameOf(found), isFolder ? inner : path.dirname(inner));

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
    [...paths].filter((each) => each.startsWith(prefix)).map((each) => each.slice(prefix.length)),
  );
}

async function printFile(api: Api, tree: FileTree, id: string): Promise<void> {
  const [segments, ...others] = tree.files.values();
  if (!segments || others.length > 0)
    throw new Error(`${id} has ${counted(tree.files.size, 'file')}, and "-" prints one. Name it as ID/PATH.`);
  await readFile(api, segments, (chunk) => printBytes(process.stdout, chunk));
}
