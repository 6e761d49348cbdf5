import type { Api, BatchRequest, CollectionRecord, ContainerRecord, RequestRecord } from '@reprise/client';
import { joinPath } from '@reprise/domain';
import { FileTree, namesInPath, parseManifest, pathFault } from '@reprise/manifests';
import { inParallel, messageOf } from '@reprise/platform';
import { describeTree } from './describe';
import { download, EXECUTABLES_FILE, executablesOf } from './download';
import { warnOfOldFiles } from './output-folder';
import { say } from '../terminal/output';
import { listByUuid, retrying } from '../batches/calls';

const READS_AT_ONCE = 8;

/** The `output_properties` of a job whose output another step mounts. Such an output is not a result. */
export const INTERMEDIATE = { type: 'intermediate' } as const;

export interface Saved {
  destination: string;
  files: string[];
  bytes: number;
}

/** The requests whose outputs are the batch's results. A group's first request stands for all of it. */
export async function resultsAmong(api: Api, requests: BatchRequest[]): Promise<BatchRequest[]> {
  const firsts = new Map(requests.toReversed().map(({ group, uuid }) => [group, uuid]));
  const records = await listByUuid<RequestRecord>(
    api,
    'container_requests',
    [...firsts.values()],
    ['output_properties'],
  );
  const isIntermediate = (group: string): boolean =>
    records.get(firsts.get(group) ?? '')?.output_properties.type === INTERMEDIATE.type;
  return requests.filter(({ group }) => group === null || !isIntermediate(group));
}

/**
 * Downloads the output of each request that succeeded to `folder/LOCAL_NAME`: all of them, or after a failure none.
 * It names the files in the folder that are not part of them.
 */
export async function saveOutputs(
  api: Api,
  batch: string,
  requests: BatchRequest[],
  folder: string,
): Promise<Saved> {
  const succeeded = requests.filter(({ state, output }) => state === 'succeeded' && output !== null);
  const tree = await retrying(async () => {
    const { files, executables } = await mergeOutputs(api, succeeded);
    await download(api, files, folder, executables);
    return files;
  }).catch((error: unknown) => {
    throw new Error(`${messageOf(error)}\nNothing was saved. "reprise batch get ${batch} DIR" tries again.`);
  });
  say(`saved ${describeTree(tree)} in ${folder}`);
  await warnOfOldFiles(folder, tree);
  return { destination: folder, files: [...tree.files.keys()], bytes: tree.bytes };
}

/** One tree, with a folder for each request's output. */
async function mergeOutputs(
  api: Api,
  requests: BatchRequest[],
): Promise<{ files: FileTree; executables: Set<string> }> {
  checkFolders(requests.map((request) => request.local_name));
  const [containers, manifests] = await Promise.all([
    listByUuid<ContainerRecord>(
      api,
      'containers',
      requests.map((request) => request.container_uuid),
      ['log'],
    ),
    manifestsOf(api, requests),
  ]);
  const [files, executables] = [new FileTree(), new Set<string>()];

  // A record that the lists did not give is read by itself.
  await inParallel(requests, READS_AT_ONCE, async ({ local_name: name, container_uuid, output }) => {
    const [hash, uuid] = [output as string, container_uuid as string];
    const manifest = manifests.get(hash);
    files.graft(manifest === undefined ? await api.tree(hash) : parseManifest(manifest), '', name);

    const container = containers.get(uuid) ?? (await api.get<ContainerRecord>('containers', uuid));
    if (manifests.get(container.log ?? '')?.includes(EXECUTABLES_FILE) === false) return;
    for (const path of (await executablesOf(api, container)) ?? []) executables.add(joinPath(name, path));
  });
  return { files, executables };
}

/** The manifests of the requests' outputs and logs, by portable data hash. */
async function manifestsOf(api: Api, requests: BatchRequest[]): Promise<Map<string, string>> {
  const records = await listByUuid<RequestRecord>(
    api,
    'container_requests',
    requests.map((request) => request.uuid),
    ['output_uuid', 'log_uuid'],
  );
  const collections = await listByUuid<CollectionRecord>(
    api,
    'collections',
    [...records.values()].flatMap((record) => [record.output_uuid, record.log_uuid]),
    ['portable_data_hash', 'manifest_text'],
  );
  return new Map(Array.from(collections.values(), (each) => [each.portable_data_hash, each.manifest_text]));
}

/** A pipeline's local names are always separate folders. Those of another client's batch can be any text. */
export function checkFolders(localNames: string[]): void {
  const all = new Set(localNames);
  for (const name of localNames) {
    const parts = namesInPath(name);
    const outer = parts.map((_, count) => parts.slice(0, count).join('/')).find((path) => all.has(path));
    const fault =
      pathFault(name) ??
      (parts.join('/') === name ? undefined : 'has an empty part, or "."') ??
      (outer && `is inside that of ${outer}`);
    if (fault) throw new Error(`The local name ${name} cannot be a folder: its path ${fault}.`);
  }
}
