import fs from 'node:fs';
import path from 'node:path';
import type { Api } from '@reprise/client';
import { isHash, kindOf, type Mount } from '@reprise/domain';
import { labelOf } from '../files/read-input';
import { isStream, withCopyOf } from '../files/streams';
import { ensureStored, type StoreOptions } from '../files/upload';

/**
 * The mount for an input: a local path or a pipe, which is uploaded; `COLLECTION[/PATH]`; or `REQUEST[/PATH]`, which
 * stands for that request's output. A local path wins over an id that is spelled the same.
 */
export async function mountFor(api: Api, source: string, options: StoreOptions = {}): Promise<Mount> {
  if (isStream(source))
    return withCopyOf(source, (copy) => localMount(api, copy, { label: labelOf(source) }));
  const stored = fs.existsSync(source) ? undefined : await storedMount(api, source);
  return stored ?? localMount(api, source, options);
}

/** The mount for `COLLECTION[/PATH]` or `REQUEST[/PATH]`, or undefined if `source` names neither. */
export async function storedMount(_api: Api, source: string): Promise<Mount | undefined> {
  const [id = '', ...names] = source.split('/');
  const inner = `/${names.join('/')}`;
  if (isHash(id)) return { kind: 'collection', portable_data_hash: id, path: inner };
  if (kindOf(id) === 'collection') return { kind: 'collection', uuid: id, path: inner };
  if (kindOf(id) === 'request') return { kind: 'output', request: id, path: inner } as never;
  return undefined;
}

/** Uploads a local file or folder, unless it is stored already. */
export async function localMount(api: Api, source: string, options: StoreOptions = {}): Promise<Mount> {
  const hash = await ensureStored(api, source, options);
  return {
    kind: 'collection',
    portable_data_hash: hash,
    path: fs.statSync(source).isFile() ? `/${path.basename(source)}` : '/',
  };
}
