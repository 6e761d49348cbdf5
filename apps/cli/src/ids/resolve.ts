import type { Api, BatchStatus } from '@reprise/client';
import { isHash, isUuid, kindOf, MIN_ID_PREFIX, Refusal, type Kind } from '@reprise/domain';
import type { IdMatches } from '@reprise/replies';
import { listBatches } from '../batches/calls';
import { hintAtStep } from '../batches/hints';
import { say } from '../terminal/output';
import { choose } from './choice';

/** How many of the newest batches are searched for a step whose name no request has. */
const BATCHES_SEARCHED = 20;

export interface IdOptions {
  /** What the command takes. By default, an object of any kind. */
  kinds?: Kind[];
  /** The command stops or removes something, so a name must not be in doubt. */
  destructive?: boolean;
  /** A name means a request or a batch that has not ended, if there is one. Otherwise it means the newest. */
  preferUnfinished?: boolean;
  includeTrash?: boolean;
}

/** An id that is complete as it is: a UUID, or a portable data hash. */
export const isFullId = (id: string): boolean => isUuid(id) || isHash(id);

export const matchesOf = (api: Api, id: string, options: IdOptions, unfinished?: true): Promise<IdMatches> =>
  api.http.json('GET', '/v1/ids', {
    query: { id, kinds: options.kinds?.join(), unfinished, include_trash: options.includeTrash },
  });

/** The gateway leaves out the requests that are Final. A batch has no stored state, so each one is asked. */
async function unfinishedNamed(api: Api, name: string, options: IdOptions): Promise<IdMatches> {
  const { by, items, more } = await matchesOf(api, name, options, true);
  if (by !== 'name') return { by: 'name', items: [], more: false };
  const uuids = items.map(({ uuid }) => uuid).filter((uuid) => kindOf(uuid) === 'batch');
  const batches = await Promise.all(
    uuids.map((uuid) => api.http.json<BatchStatus>('GET', `/v1/batches/${uuid}`)),
  );
  // The last batch of a chain stands for the whole chain.
  const passedOver = batches.flatMap(({ uuid, state, continues }) => [
    continues,
    state !== 'Running' && uuid,
  ]);
  return { by, items: items.filter(({ uuid }) => !passedOver.includes(uuid)), more };
}

/** As `resolveId`, but undefined if nothing matches. */
export async function findId(api: Api, id: string, options: IdOptions = {}): Promise<string | undefined> {
  if (isFullId(id)) return id;
  if (id === '') return undefined;
  let matches = await matchesOf(api, id, options);
  let destructive = options.destructive ?? false;
  if (options.preferUnfinished && matches.by === 'name' && matches.items.length > 1) {
    const unfinished = await unfinishedNamed(api, id, options);
    if (unfinished.items.length > 0) matches = unfinished;
    // If all of them have ended, nothing is left to stop, and it does no harm to take the newest.
    else destructive = unfinished.more;
  }
  const uuid = choose(id, matches, destructive)?.uuid;
  if (uuid && matches.items.length > 1) say(`${id} is ${uuid}, the newest ${kindOf(uuid)} with that name`);
  return uuid;
}

/**
 * The UUID that an id stands for: a UUID, the name of one of the user's own objects, or a unique prefix of a UUID
 * or of its last part. A UUID or a portable data hash is returned as it is, with no call.
 */
export async function resolveId(api: Api, id: string, options: IdOptions = {}): Promise<string> {
  const uuid = await findId(api, id, options);
  if (!uuid) throw await noMatch(api, id, options);
  checkKind(uuid, options);
  return uuid;
}

export interface IdWithPath {
  uuid: string;
  /** The part of the text that stood for `uuid`. */
  id: string;
  /** What followed the id and its slash. */
  path: string;
}

/** As `resolveIdWithPath`, but undefined if nothing matches. */
export async function findIdWithPath(
  api: Api,
  text: string,
  options: IdOptions = {},
): Promise<IdWithPath | undefined> {
  const parts = text.split('/');
  for (let count = isFullId(parts[0] ?? '') ? 1 : parts.length; count > 0; count--) {
    const id = parts.slice(0, count).join('/');
    const uuid = await findId(api, id, options);
    if (uuid) return { uuid, id, path: parts.slice(count).join('/') };
  }
  return undefined;
}

/** Resolves `ID[/PATH]`. A name may have slashes of its own, so the longest id that matches is taken. */
export async function resolveIdWithPath(
  api: Api,
  text: string,
  options: IdOptions = {},
): Promise<IdWithPath> {
  const found = await findIdWithPath(api, text, options);
  if (!found) throw await noMatch(api, text, options);
  checkKind(found.uuid, options);
  return found;
}

const anyOf = (kinds: Kind[]): string => new Intl.ListFormat('en', { type: 'disjunction' }).format(kinds);

function checkKind(uuid: string, { kinds }: IdOptions): void {
  const kind = kindOf(uuid);
  if (!kind || !kinds || kinds.includes(kind)) return;
  throw new Error(wrongKind(uuid, uuid, kinds));
}

function wrongKind(id: string, uuid: string, kinds: Kind[]): string {
  const kind = kindOf(uuid);
  const command = kind === 'batch' ? 'batch jobs' : kind === 'container' && 'ls --search';
  const hint =
    command && kinds.includes('request') ? ` "reprise ${command} ${uuid}" lists its requests.` : '';
  return `${id} is not a ${anyOf(kinds)}: its kind is ${kind}.${hint}`;
}

async function noMatch(api: Api, id: string, { kinds }: IdOptions): Promise<Refusal> {
  if (kinds && id !== '') {
    const { by, items } = await matchesOf(api, id, {});
    if (by === 'name' && items[0])
      return new Refusal('not-found', wrongKind(`"${id}"`, items[0].uuid, kinds));
  }
  // A hint is optional, so a failure to list batches is not reported.
  const batches = kinds?.includes('request') ? await listBatches(api, BATCHES_SEARCHED).catch(() => []) : [];
  const hint = hintAtStep(id, batches) ?? '"reprise ls" lists requests.';
  const what = kinds ? anyOf(kinds) : 'object';
  const short = /^[a-z0-9]+$/.test(id) && id.length < MIN_ID_PREFIX;
  return new Refusal(
    'not-found',
    `"${id}" was not found: no ${what} of yours has that name, and ${short ? `a prefix needs ${MIN_ID_PREFIX} characters` : 'no UUID starts that way'}. ${hint}`,
  );
}
