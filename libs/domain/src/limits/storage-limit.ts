import type { Content } from '../collections/collection';
import { approximateSize, describeLimit } from '../values/limits';
import { Refusal } from '../values/refusal';

/** What counts against a user's storage limit, in bytes. */
export interface StorageUse {
  /** The contents of the collections that have not been deleted, each content once. */
  collections: number;
  /** The part of `collections` that only collections in the trash have. */
  trashed: number;
  /** Blocks that were uploaded lately, and have not been saved in a collection. */
  unsaved: number;
}

/** Usually the size of the files. A manifest can be larger than they are, and so can the blocks that it lists. */
export const storedBytes = ({ hash, bytes, blockBytes = 0 }: Content): number =>
  Math.max(bytes, blockBytes, Number(hash.split('+')[1]));

export interface StorageExcess {
  username: string;
  limit: number;
  use: StorageUse;
  /** The bytes that would be added. Undefined for an upload of unknown length. */
  added: number | undefined;
  field?: string;
}

export function refuseStorage({ username, limit, use, added, field }: StorageExcess): Refusal {
  const parts = [
    use.trashed > 0 && `${approximateSize(use.trashed)} in the trash`,
    use.unsaved > 0 && `${approximateSize(use.unsaved)} of uploads that are in no collection yet`,
  ].filter(Boolean);
  return new Refusal(
    'too-large',
    `storing ${added === undefined ? 'this block' : `${approximateSize(added)} more`} would pass ` +
      `${describeLimit({ most: limit, unit: 'bytes' })} of storage for the user ${username}, ` +
      `who is using ${approximateSize(use.collections + use.unsaved)}` +
      `${parts.length > 0 ? `, with ${parts.join(' and ')}` : ''}`,
    field,
  );
}
