import type { Fact, Stamped } from '../events/envelope';
import { EMPTY_HASH } from '../values/ids';
import { changedMembers, isEmpty, type JsonObject } from '../values/json';
import { invalid, type Decision } from '../values/refusal';
import { secondsAfter, type Timestamp } from '../values/time';

/** A tree of files. Its manifest is the block whose address is `hash`, the portable data hash. */
export interface Content {
  hash: string;
  files: number;
  bytes: number;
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
  /** Names what leaves, or returns to, the set of live collections. */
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

/** The name that an object takes when the one it asked for is in use. */
export const uniqueName = (name: string, uuid: string): string => `${name} (${uuid.slice(-15)})`;

export interface TrashChanges {
  trash_at?: Timestamp | null;
  delete_at?: Timestamp | null;
  is_trashed?: boolean;
}

/** Applies a client's changes to a schedule. A time in the past means now. */
export function scheduleTrash(current: TrashSchedule, changes: TrashChanges, now: Timestamp): TrashSchedule {
  let trashAt = changes.trash_at === undefined ? current.trashAt : changes.trash_at;
  if (changes.is_trashed !== undefined && changes.is_trashed !== isTrashed(current, now)) {
    trashAt = changes.is_trashed ? now : null;
  }
  if (trashAt === null) {
    if (changes.delete_at && changes.delete_at !== current.deleteAt)
      throw invalid('delete_at', 'needs trash_at too');
    return { trashAt, deleteAt: null };
  }
  if (trashAt !== current.trashAt && trashAt < now) trashAt = now;
  if (changes.delete_at && changes.delete_at !== current.deleteAt) {
    return { trashAt, deleteAt: changes.delete_at < trashAt ? trashAt : changes.delete_at };
  }
  return {
    trashAt,
    deleteAt: trashAt === current.trashAt ? current.deleteAt : secondsAfter(trashAt, TRASH_SECONDS),
  };
}

export interface EditCollection {
  attributes: Partial<CollectionAttributes>;
  content?: Content;
  schedule: TrashSchedule;
  now: Timestamp;
}

export function editCollection(state: Collection, command: EditCollection): Decision<CollectionEvent> {
  const { content = state.content, schedule, now } = command;
  const events: CollectionEvent[] = [];
  const changes = changedMembers(state.attributes, command.attributes);
  const name = changes.name === undefined ? state.attributes.name : changes.name;
  // A move claims the name anew, under the new owner.
  if (!isEmpty(changes)) {
    events.push({
      type: 'CollectionEdited',
      data: { changes: changes.owner_uuid ? { ...changes, name } : changes },
    });
  }
  if (content.hash !== state.content.hash) {
    if (isTrashed(state, now) && isTrashed(schedule, now)) {
      return invalid('manifest_text', 'cannot be changed while the collection is in the trash');
    }
    events.push({ type: 'CollectionContentReplaced', data: { content } });
  }
  if (schedule.trashAt !== state.trashAt || schedule.deleteAt !== state.deleteAt) {
    events.push({ type: 'CollectionTrashScheduled', data: { ...schedule, name, hash: content.hash } });
  }
  return events;
}
