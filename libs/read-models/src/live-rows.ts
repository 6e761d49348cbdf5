import type { Db } from 'mongodb';
import type { RecordFormat } from '@reprise/domain';
import type { PositionChannel } from '@reprise/platform';
import { listModel, type ListGeneration } from './lists/list-generation';
import { LiveModel } from './generations/live-model';
import { LOOKUPS, type LookupGeneration } from './lookups/lookup-generation';

/** The live list rows. They may lag, fail or be rebuilt, so no decision waits for them. */
export class ListRows extends LiveModel<ListGeneration> {
  constructor(
    db: Db,
    readonly format: RecordFormat,
    advanced: PositionChannel,
    demand: PositionChannel,
  ) {
    super(db, listModel(format), advanced, demand);
  }
}

/** The live lookup rows, which decisions read. */
export class LookupRows extends LiveModel<LookupGeneration> {
  constructor(db: Db, advanced: PositionChannel, demand: PositionChannel) {
    super(db, LOOKUPS, advanced, demand);
  }
}
