import { chooseName, type Naming } from '../accounts/names';
import { checkMove, owningUser, type Owner } from '../accounts/ownership';
import type { Caller } from '../accounts/permissions';
import { changedMembers, isEmpty } from '../values/json';
import { invalid, notFound, Refusal, type Decision } from '../values/refusal';
import { secondsAfter, type Timestamp } from '../values/time';
import {
  collectionDefaults,
  EMPTY_CONTENT,
  isPastDeletion,
  isTrashed,
  TRASH_SECONDS,
  type Collection,
  type CollectionAttributes,
  type CollectionEvent,
  type Content,
  type TrashSchedule,
} from './collection';

export interface TrashChanges {
  trash_at?: Timestamp | null;
  delete_at?: Timestamp | null;
  is_trashed?: boolean;
}

export interface CollectionChanges {
  attributes: Partial<CollectionAttributes>;
  trash: TrashChanges;
  content?: Content;
  now: Timestamp;
}

type SaveCollection = CollectionChanges & Naming & { caller: Caller };

const NEVER_TRASHED: TrashSchedule = { trashAt: null, deleteAt: null };

export function createCollection(command: SaveCollection & { owner: Owner }): Decision<CollectionEvent> {
  const { caller, owner, content = EMPTY_CONTENT } = command;
  const user = owningUser(caller, owner);
  if (user instanceof Refusal) return user;
  const schedule = scheduleTrash(NEVER_TRASHED, command);
  if (schedule instanceof Refusal) return schedule;
  const name = chooseName('collection', command.attributes.name ?? null, command);
  if (name instanceof Refusal) return name;
  const attributes = { ...collectionDefaults(owner.uuid), ...command.attributes, name };
  return [{ type: 'CollectionCreated', data: { user, attributes, content, ...schedule } }];
}

/** Gives a user a collection of a job's input files, because only a collection's content can be mounted. */
export function collectInput(
  present: Collection | undefined,
  user: string,
  content: Content,
): CollectionEvent[] {
  const attributes = { ...collectionDefaults(user), properties: { type: 'input' } };
  return present
    ? []
    : [{ type: 'CollectionCreated', data: { user, attributes, content, ...NEVER_TRASHED } }];
}

export function editCollection(
  collection: Collection,
  command: SaveCollection & { owner?: Owner },
): Decision<CollectionEvent> {
  const { content = collection.content, now } = command;
  if (isPastDeletion(collection, now)) return notFound(`The collection ${collection.uuid}`);
  const schedule = checkMove(command.caller, collection, command.owner) ?? scheduleTrash(collection, command);
  if (schedule instanceof Refusal) return schedule;
  const attributes = { ...collection.attributes, ...command.attributes };
  const name = chooseName('collection', attributes.name, command);
  if (name instanceof Refusal) return name;

  const events: CollectionEvent[] = [];
  const changes = changedMembers(collection.attributes, { ...attributes, name });
  // A move claims the name anew, under the new owner.
  if (changes.owner_uuid) changes.name = name;
  if (!isEmpty(changes)) events.push({ type: 'CollectionEdited', data: { changes } });
  if (content.hash !== collection.content.hash) {
    if (isTrashed(collection, now) && isTrashed(schedule, now))
      return invalid('manifest_text', 'cannot be changed while the collection is in the trash');
    events.push({ type: 'CollectionContentReplaced', data: { content } });
  }
  if (schedule.trashAt !== collection.trashAt || schedule.deleteAt !== collection.deleteAt)
    events.push({ type: 'CollectionTrashScheduled', data: { ...schedule, name, hash: content.hash } });
  return events;
}

/** Whether an edit needs the collection's name to be free: it renames, moves or restores the collection. */
export function claimsName(collection: Collection, changes: CollectionChanges): boolean {
  const schedule = scheduleTrash(collection, changes);
  if (schedule instanceof Refusal || isTrashed(schedule, changes.now)) return false;
  const changed = changedMembers(collection.attributes, changes.attributes);
  return isTrashed(collection, changes.now) || 'name' in changed || 'owner_uuid' in changed;
}

export const postponesDeletion = (before: TrashSchedule, after: TrashSchedule): boolean =>
  before.deleteAt !== null && (after.deleteAt === null || after.deleteAt > before.deleteAt);

/** Applies a client's changes to a schedule. A time in the past means now. */
function scheduleTrash(current: TrashSchedule, { trash, now }: CollectionChanges): TrashSchedule | Refusal {
  let trashAt = trash.trash_at === undefined ? current.trashAt : trash.trash_at;
  if (trash.is_trashed !== undefined && trash.is_trashed !== isTrashed(current, now))
    trashAt = trash.is_trashed ? now : null;
  const newDeleteAt = trash.delete_at !== current.deleteAt && trash.delete_at;
  if (trashAt === null) return newDeleteAt ? invalid('delete_at', 'needs trash_at too') : NEVER_TRASHED;
  if (trashAt !== current.trashAt && trashAt < now) trashAt = now;
  if (newDeleteAt) return { trashAt, deleteAt: newDeleteAt < trashAt ? trashAt : newDeleteAt };
  const deleteAt = trashAt === current.trashAt ? current.deleteAt : secondsAfter(trashAt, TRASH_SECONDS);
  return { trashAt, deleteAt };
}
