import fs from 'node:fs';
import path from 'node:path';
import { parseReference, pathOf, REFERENCE_FORMS, type Fault, type NamedFile } from '@reprise/batchx';
import type { Api } from '@reprise/client';
import { isRefusal } from '@reprise/domain';
import { FileTree, formatManifest, portableDataHash } from '@reprise/manifests';
import { ensureStored } from '../files/upload';

/** A fault for each file that is neither a local path nor a reference to stored data. */
export function faultsOfFiles(files: NamedFile[]): Fault[] {
  return files
    .filter(({ value }) => !fs.existsSync(value) && !parseReference(value))
    .map(({ location, value }) => ({
      path: pathOf(location),
      message: `${JSON.stringify(value)} is not a local file or folder, nor ${REFERENCE_FORMS}`,
    }));
}

/** Uploads the local files among `files`, and returns a reference to each stored copy. */
export async function uploadLocal(api: Api, files: NamedFile[], output?: string): Promise<NamedFile[]> {
  const references = new Map<string, string>();
  const taken = new Set(files.map(({ value }) => value));
  const local = files.filter(({ value }) => fs.existsSync(value));
  for (const source of new Set(local.map(({ value }) => value))) {
    const name = path.basename(path.resolve(source));
    let collection = await store(api, source, name, output);
    // Two local files with the same name and bytes need distinct references, for a list whose items must be unique.
    while (taken.has(`${collection}/${name}`)) collection += '/.';
    taken.add(`${collection}/${name}`);
    references.set(source, `${collection}/${name}`);
  }
  return local.map(({ location, value }) => ({ location, value: references.get(value) as string }));
}

/** The hash of a collection that has the file or the folder under its name, and nothing else. */
async function store(api: Api, source: string, name: string, output?: string): Promise<string> {
  const stored = await ensureStored(api, source, { output });
  if (fs.statSync(source).isFile()) return stored;
  const tree = new FileTree().graft(await api.tree(stored), '', name);
  const hash = portableDataHash(formatManifest(tree));
  await api.get('collections', hash, { select: ['portable_data_hash'] }).catch((error: unknown) => {
    if (!isRefusal(error, 'not-found')) throw error;
    return api.saveTree(tree, { properties: { type: 'input' } });
  });
  return hash;
}
