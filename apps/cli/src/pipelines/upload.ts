import { hashOnly, pack, type Api, type BlockSink, type Progress } from '@reprise/client';
import { isRefusal, type Mount } from '@reprise/domain';
import { FileTree, formatManifest, portableDataHash } from '@reprise/manifests';
import { inParallel } from '@reprise/platform';
import { retrying } from '../batches/calls';
import { checkStorage } from '../connection/own-limits';
import { sayWarnings } from '../files/upload';
import { counted, formatBytes } from '../terminal/format';
import { say } from '../terminal/output';
import { withProgress } from '../terminal/progress';
import { bundlesOf, type Bundle } from './bundles';
import type { LocalInput } from './local-inputs';

const BUNDLES_AT_ONCE = 8;

/** Uploads what is not stored yet, and gives each input's mount. Every file is read before anything is sent. */
export async function uploadInputs(api: Api, inputs: Set<LocalInput>): Promise<Map<LocalInput, Mount>> {
  const bundles = bundlesOf(inputs);
  const hashes = new Map<Bundle, string>();
  await forEachBundle('hashing inputs', bundles, async (bundle, progress) => {
    hashes.set(bundle, portableDataHash(formatManifest(await packBundle(bundle, hashOnly, progress))));
  });

  const byHash = new Map(Array.from(hashes, ([bundle, hash]) => [hash, bundle]));
  const missing: Bundle[] = [];
  await inParallel(byHash, BUNDLES_AT_ONCE, async ([hash, bundle]) => {
    if (!(await retrying(() => isStored(api, hash)))) missing.push(bundle);
  });
  await retrying(() => checkStorage(api, bytesOf(missing)));
  await forEachBundle('uploading inputs', missing, (bundle, progress) =>
    retrying(async () => {
      await api.saveTree(await packBundle(bundle, api.blocks.put, progress), {
        properties: { type: 'input' },
      });
    }),
  );

  const files = missing.reduce((sum, { scanned }) => sum + scanned.files.size, 0);
  if (missing.length > 0) say(`uploaded ${counted(files, 'file')} (${formatBytes(bytesOf(missing))})`);
  for (const { scanned } of bundles) sayWarnings(scanned);

  const mounts = new Map<LocalInput, Mount>();
  for (const [{ paths }, hash] of hashes)
    for (const [input, path] of paths)
      mounts.set(input, { kind: 'collection', portable_data_hash: hash, path });
  return mounts;
}

const bytesOf = (bundles: Bundle[]): number => bundles.reduce((sum, { scanned }) => sum + scanned.bytes, 0);

const forEachBundle = (
  label: string,
  bundles: Bundle[],
  work: (bundle: Bundle, progress: Progress) => Promise<void>,
): Promise<void> =>
  withProgress(label, bytesOf(bundles), (progress) =>
    inParallel(bundles, BUNDLES_AT_ONCE, (bundle) => work(bundle, progress)),
  );

function packBundle({ scanned }: Bundle, sink: BlockSink, progress: Progress): Promise<FileTree> {
  const tree = new FileTree();
  for (const folder of scanned.folders) tree.addFolder(folder);
  return pack(scanned.files, sink, tree, progress);
}

async function isStored(api: Api, hash: string): Promise<boolean> {
  try {
    await api.get('collections', hash, { select: ['portable_data_hash'] });
    return true;
  } catch (error) {
    if (isRefusal(error, 'not-found')) return false;
    throw error;
  }
}
