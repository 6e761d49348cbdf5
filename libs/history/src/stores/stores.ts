import type { Db } from 'mongodb';
import type { BlockStore } from '@reprise/blocks';
import type { Journal } from '@reprise/event-log';
import type { LookupRows, ListRows } from '@reprise/read-models';
import type { SetAsideStore } from '@reprise/set-aside';

/** Where a stack keeps its history, and all that is derived from it. */
export interface Stores {
  db: Db;
  journal: Journal;
  listRows: ListRows;
  lookupRows: LookupRows;
  setAside: SetAsideStore;
  blocks: BlockStore;
}
