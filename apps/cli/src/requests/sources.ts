import fs from 'node:fs';
import path from 'node:path';
import type { Api } from '@reprise/client';
import { isHash, kindOf, type Mount } from '@reprise/domain';
import { labelOf } from '../files/read-input';
import { isStream, withCopyOf } from '../files/streams';
import { ensureStored, type StoreOptions } from '../files/upload';
import { findIdWithPath, isFullId } from '../ids/resolve';
import { say } from '../terminal/output';

/** The mount for an input: a local path or a pipe, `COLLECTION[/PATH]`, or `REQUEST[/PATH]`. */
export async function mountFor(api: Api, source: string, options: StoreOptions = {}): Promise<Mount> {
  return (await storedMount(api, source)) ?? localMount(api, source, options);
}

/**
 * The mount for `COLLECTION[/PATH]`, or for `REQUEST[/PATH]`, which waits for that request's output. Undefined for a
 * local path, which wins over an id that is spelled the same. Throws if `source` is none of these.
 */
export async function storedMount(api: Api, source: string): Promise<Mount | undefined> {
  if (isLocal(source)) return undefined;
  const found = await findIdWithPath(api, source, { kinds: ['request', 'collection'] });
  if (!found)
    throw new Error(`${source} does not exist, and no request or collection of yours has that name or id.`);
  const { id, uuid } = found;
  const inner = `/${found.path}`;
  if (isHash(uuid)) return { kind: 'collection', portable_data_hash: uuid, path: inner };
  const kind = kindOf(uuid);
  if (kind !== 'request' && kind !== 'collection')
    throw new Error(`${id} cannot be an input: it is neither a request nor a collection.`);
  // The user may have meant a local path.
  if (id !== uuid) say(`input ${id} is the ${kind} ${uuid}`);
  return kind === 'request' ? { kind: 'output', request: uuid, path: inner } : { kind, uuid, path: inner };
}

/** A path in a local folder is local even if nothing is there, so that a misspelled file is never taken for an id. */
function isLocal(source: string): boolean {
  const [first = ''] = source.split('/');
  if (isStream(source) || fs.existsSync(source) || first === '') return true;
  return !isFullId(first) && isPresent(first);
}

/** Unlike `fs.existsSync`, this is true of a link that leads nowhere. */
function isPresent(name: string): boolean {
  try {
    fs.lstatSync(name);
    return true;
  } catch {
    return false;
  }
}

/** Uploads a local file, folder or pipe, unless its content is stored already. */
export async function localMount(api: Api, source: string, options: StoreOptions = {}): Promise<Mount> {
  if (isStream(source))
    return withCopyOf(source, (copy) => localMount(api, copy, { label: labelOf(source) }));
  const hash = await ensureStored(api, source, options);
  return {
    kind: 'collection',
    portable_data_hash: hash,
    path: fs.statSync(source).isFile() ? `/${path.basename(source)}` : '/',
  };
}
