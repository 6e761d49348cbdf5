import type { Fact, Stamped } from '../events/envelope';
import { EMPTY_HASH } from '../values/ids';
import type { JsonObject } from '../values/json';
import type { Timestamp } from '../values/time';

/** A tree of files. Its manifest is the block whose address is `hash`, the portable data hash. */
export interface Content {
  hash: string;
  files: number;
  bytes: number;
  /** The size of its blocks. It is recorded for a user with a storage limit, if it is more than `bytes`. */
  blockBytes?: number;
}

export const EMPTY_CONTENT: Content = { hash: EMPTY_HASH, files: 0, bytes: 0 };

/** How long a trashed collection can still be brought back. */
export const TRASH_SECONDS = 14 * 24 * 3600;

export interface CollectionAttributes {
  owner_uuid: string;
  name: string | null;
  description: string | null;
  properties: JsonObject;
  replication_desired: number | null;
  storage_classes_desired: string[];
}

export interface TrashSchedule {
  trashAt: Timestamp | null;
  deleteAt: Timestamp | null;
}

export interface NewCollection extends TrashSchedule {
  user: string;
  attributes: CollectionAttributes;
  content: Content;
}

/** Where a request's output or log came from. */
export interface ResultOrigin {
  request: string;
  container: string;
  part: 'output' | 'log';
  /** The hash of the container's own log, if the collection was made with earlier attempts' logs too. */
  ownLog?: string;
}

type CollectionState = NewCollection & { origin?: ResultOrigin };

export type Collection = Stamped<CollectionState>;

export type CollectionEvent =
  | Fact<'CollectionCreated', NewCollection>
  | Fact<'ResultCollected', NewCollection & { origin: ResultOrigin }>
  | Fact<'CollectionEdited', { changes: Partial<CollectionAttributes> }>
  | Fact<'CollectionContentReplaced', { content: Content }>
  /** Carries the name and the hash that leave, or return to, the set of live collections. */
  | Fact<'CollectionTrashScheduled', TrashSchedule & { name: string | null; hash: string }>;

export function evolveCollection(state: Collection, event: CollectionEvent): CollectionState {
  switch (event.type) {
    case 'CollectionCreated':
    case 'ResultCollected':
      return event.data;
    case 'CollectionEdited':
      return { ...state, attributes: { ...state.attributes, ...event.data.changes } };
    case 'CollectionContentReplaced':
      return { ...state, content: event.data.content };
    case 'CollectionTrashScheduled':
      return { ...state, trashAt: event.data.trashAt, deleteAt: event.data.deleteAt };
  }
}

export const isTrashed = ({ trashAt }: TrashSchedule, now: Timestamp): boolean =>
  trashAt !== null && trashAt <= now;

export const isPastDeletion = ({ deleteAt }: TrashSchedule, now: Timestamp): boolean =>
  deleteAt !== null && deleteAt <= now;

export function collectionDefaults(owner: string): CollectionAttributes {
  return {
    owner_uuid: owner,
    name: null,
    description: null,
    properties: {},
    replication_desired: null,
    storage_classes_desired: ['default'],
  };
}
