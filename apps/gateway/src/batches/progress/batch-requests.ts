import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { chainOf, readEntries } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import {
  mayRead,
  stageOf,
  type Batch,
  type BatchEntry,
  type Caller,
  type RequestStage,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { sizeOfBlock } from '@reprise/manifests';
import { chunksOf } from '@reprise/read-models';
import type { BatchRequest, BatchRequestPage, BatchRequestState } from '@reprise/replies';
import { BatchTrackers } from './batch-trackers';

const CACHED_ENTRY_BYTES = 16 * 2 ** 20;
const REQUESTS_AT_ONCE = 100;

export interface BatchRequestQuery {
  state?: BatchRequestState | 'reused';
  group?: string;
  limit: number;
  /** How many of the chain's entries earlier pages have covered. */
  after: number;
}

/** An entry, and its number in the whole chain, from 1. */
type Numbered = BatchEntry & { number: number };

const stateAt = (stage: RequestStage): BatchRequestState =>
  stage === 'ran' || stage === 'reused' ? 'succeeded' : stage;

const isCountedAs = (stage: RequestStage, state: BatchRequestQuery['state']): boolean =>
  state === undefined || state === stage || state === stateAt(stage);

/** Pages through the requests of a batch's chain. The tallies select them, so only a page's own are loaded. */
@Injectable()
export class BatchRequests {
  private readonly entries = new LRUCache<string, BatchEntry[], Batch>({
    maxSize: CACHED_ENTRY_BYTES,
    sizeCalculation: (_, address) => sizeOfBlock(address),
    ignoreFetchAbort: true,
    fetchMethod: (_address, _stale, { context }) => readEntries(this.blocks, context),
  });

  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly trackers: BatchTrackers,
  ) {}

  async page(caller: Caller, batch: Batch, query: BatchRequestQuery): Promise<BatchRequestPage> {
    const found: Numbered[] = [];
    for await (const entry of this.matches(batch, query)) if (found.push(entry) > query.limit) break;

    const page = found.slice(0, query.limit);
    const items: BatchRequest[] = [];
    for await (const some of chunksOf(page, REQUESTS_AT_ONCE))
      items.push(...(await Promise.all(some.map((entry) => this.present(caller, entry)))));
    return {
      // A request may have moved on since it was selected.
      items: items.filter(({ state, reused }) =>
        query.state === 'reused' ? reused : state === (query.state ?? state),
      ),
      next: found.length > query.limit ? String((page.at(-1) as Numbered).number) : null,
    };
  }

  private async *matches(last: Batch, { state, group, after }: BatchRequestQuery): AsyncGenerator<Numbered> {
    let end = 0;
    for (const batch of await chainOf(this.journal, last)) {
      const start = end;
      end += batch.size;
      if (end <= after) continue;
      const tally = await this.trackers.tallyOf(batch);
      let entries: BatchEntry[] | undefined;
      for (let index = Math.max(after - start, 0); index < batch.size; index++) {
        if (!isCountedAs(tally.stageAt(index), state)) continue;
        if (group !== undefined && tally.groupAt(index).name !== group) continue;
        entries ??= await this.entries.forceFetch(batch.entries, { context: batch });
        yield { ...(entries[index] as BatchEntry), number: start + index + 1 };
      }
    }
  }

  private async present(caller: Caller, { localName, group, uuid }: BatchEntry): Promise<BatchRequest> {
    const request = await this.journal.loadAt('request', uuid, this.journal.position);
    const assigned = await this.journal.load('container', request?.container ?? '');
    const stage = stageOf(request, assigned);
    const state = stateAt(stage);
    // Of a deleted request, only how it ended is left.
    const kept = request?.deleted ? undefined : request;
    const container = kept && assigned && mayRead(caller, assigned) ? assigned : undefined;
    return {
      local_name: localName,
      group,
      uuid,
      state,
      reused: stage === 'reused',
      container_uuid: container?.uuid ?? null,
      exit_code: container?.exitCode ?? null,
      output: (state === 'succeeded' && container?.output?.hash) || null,
      output_uuid: kept?.result?.output ?? null,
      blocked_by: (state === 'blocked' && kept?.blocked?.by) || null,
    };
  }
}
