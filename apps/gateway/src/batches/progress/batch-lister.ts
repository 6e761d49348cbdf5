import { Injectable } from '@nestjs/common';
import type { Batch } from '@reprise/domain';
import { audienceKey, chunksOf, LIST_OPTIONS, ListRows, stateOf } from '@reprise/read-models';
import type { BatchPage, BatchStatus } from '@reprise/replies';
import type { Call } from '../../http/route';
import { BatchPresenter } from './batch-presenter';

/** A page stops early once its batches have this many groups together. */
const MAX_PAGE_GROUPS = 10_000;
const ROWS_AT_ONCE = 100;

export interface BatchListQuery {
  name?: string;
  limit: number;
  /** Only batches that were created before this time. No two events have the same time. */
  before?: string;
}

/** Lists batches, the newest first. A chain is listed once, as its last batch. */
@Injectable()
export class BatchLister {
  constructor(
    private readonly listRows: ListRows,
    private readonly presenter: BatchPresenter,
  ) {}

  async page(call: Call, query: BatchListQuery): Promise<BatchPage> {
    const items: BatchStatus[] = [];
    let groups = 0;
    for await (const batch of this.lastOfChains(call, query)) {
      if (items.length === query.limit || groups >= MAX_PAGE_GROUPS)
        return { items, next: (items.at(-1) as BatchStatus).created_at };
      const status = await this.presenter.present(batch);
      items.push(status);
      groups += status.groups.length;
    }
    return { items, next: null };
  }

  private async *lastOfChains(
    { caller, position }: Call,
    { name, before }: BatchListQuery,
  ): AsyncGenerator<Batch> {
    const rows = (await this.listRows.at(position)).rows('batch');
    const condition = {
      audience: audienceKey(caller),
      ...(name !== undefined && { name }),
      ...(before !== undefined && { created_at: { $lt: before } }),
    };
    const sort = { created_at: -1, _id: -1 } as const;
    const found = rows.find(condition, {
      ...LIST_OPTIONS,
      sort,
      projection: { data: 1 },
      batchSize: ROWS_AT_ONCE,
    });
    for await (const some of chunksOf(found, ROWS_AT_ONCE)) {
      const continued = await rows.distinct('continues', { continues: { $in: some.map(({ _id }) => _id) } });
      yield* some.filter(({ _id }) => !continued.includes(_id)).map((row) => stateOf<Batch>(row));
    }
  }
}
