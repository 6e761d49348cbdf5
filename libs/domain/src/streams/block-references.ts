import { pendingParts, type Batch } from '../batches/batch';
import { hasEnded, type Container } from '../containers/container';
import { storedPartOf, type Mount, type ResolvedMount } from '../containers/mounts';
import { inputHashes, type RunSpec } from '../containers/run-spec';
import type { State } from './catalog';
import type { Request } from '../requests/request';
import { kindOf } from '../values/ids';
import type { Timestamp } from '../values/time';
import { isPastDeletion, type Collection } from '../collections/collection';

/**
 * An address that an object protects from garbage collection. A `manifest` and the blocks that it lists must
 * be in the block store, and so must a `block`. A `mention` only looks like an address: it is kept if it is
 * in the store, with what it lists if it is a manifest. A `document` is a block of JSON, whose mentions are kept too.
 */
export interface BlockReference {
  address: string;
  as: 'manifest' | 'block' | 'mention' | 'document';
}

const references = (as: BlockReference['as'], addresses: Iterable<string>): BlockReference[] =>
  Array.from(addresses, (address) => ({ address, as }));

/** Whatever looks like an address, anywhere in a value, also inside longer text. */
export function mentionsIn(value: unknown): BlockReference[] {
  return references('mention', new Set(JSON.stringify(value).match(/[0-9a-f]{32}\+[1-9]\d{0,14}/g)));
}

function storedParts(mounts: Record<string, Mount | ResolvedMount>): BlockReference[] {
  const addresses = Object.values(mounts).flatMap((mount) => storedPartOf(mount) ?? []);
  return references('block', addresses);
}

/** What running `spec` reads from the block store. */
export const inputsOf = (spec: Pick<RunSpec, 'image' | 'mounts'>): BlockReference[] => [
  ...references('manifest', inputHashes(spec)),
  ...storedParts(spec.mounts),
];

function ofRequest(request: Request): BlockReference[] {
  if (request.status === 'Final' || request.deleted) return [];
  const { attributes, plan, wait } = request;
  const inputs = plan?.spec ?? wait?.inputs;
  return [
    ...storedParts(attributes.mounts),
    ...(inputs ? inputsOf(inputs) : []),
    ...references('block', wait && 'stored' in wait.dependencies ? [wait.dependencies.stored] : []),
    ...mentionsIn(request),
  ];
}

function ofContainer(container: Container): BlockReference[] {
  if (container.reclaimed) return [];
  const hashes = [container.output, container.log].flatMap((content) => content?.hash ?? []);
  const results = references('manifest', hashes);
  return hasEnded(container) ? results : [...results, ...inputsOf(container.spec), ...mentionsIn(container)];
}

/** Until its requests exist, a batch keeps their inputs for them. */
const ofBatch = (batch: Batch): BlockReference[] => [
  ...references('block', [batch.entries]),
  ...references('document', pendingParts(batch)),
];

/** What an object keeps in the block store at `now`. A kind with no rule here keeps all that it mentions. */
export function referencesOf(state: State, now: Timestamp): BlockReference[] {
  switch (kindOf(state.uuid)) {
    case 'collection': {
      const collection = state as Collection;
      return isPastDeletion(collection, now) ? [] : references('manifest', [collection.content.hash]);
    }
    case 'request':
      return ofRequest(state as Request);
    case 'container':
      return ofContainer(state as Container);
    case 'batch':
      return ofBatch(state as Batch);
    // Links and projects are labels: a hash in one does not keep the content.
    case 'link':
    case 'project':
      return [];
    default:
      return 'deleted' in state && state.deleted ? [] : mentionsIn(state);
  }
}
