import { Injectable } from '@nestjs/common';
import { BlockStore } from '@reprise/blocks';
import {
  referencesOf,
  type Batch,
  type BatchContents,
  type BatchEntry,
  type Caller,
  type CheckedRequest,
  type PullPolicy,
} from '@reprise/domain';
import { Journal, Transaction } from '@reprise/event-log';
import { awaitAll, inParallel, memoized } from '@reprise/platform';
import { chunksOf } from '@reprise/read-models';
import { WorkLimits } from '../accounts/work-limits';
import { ImageResolver } from '../images/image-resolver';
import { MountResolver } from '../mounts/mount-resolver';
import { Planner, type BatchContext } from '../requests/planner';
import type { ReadEntry } from './batch-reader';
import { asPartOf, entryField } from './entry-errors';
import { paced } from './pacing';
import { PartWriter, recordRequest } from './parts';

const PLANS_AT_ONCE = 8;
const RENEWALS_AT_ONCE = 16;

const TRIAL = { actor: '', causation: '', correlation: '' };

/** The second half of a batch's check: resolves each request's image and mounts, and stores the result. */
@Injectable()
export class BatchPlanner {
  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly planner: Planner,
    private readonly images: ImageResolver,
    private readonly mounts: MountResolver,
    private readonly workLimits: WorkLimits,
  ) {}

  /** What the entries of one batch share, so that a name which they all use, with one `pull`, means the same content in all. */
  contextFor(caller: Caller, entries: BatchEntry[]): BatchContext {
    return {
      image: memoized(
        (reference: string, pull?: PullPolicy) => this.images.resolve(caller, reference, pull),
        (reference, pull = 'missing') => `${pull} ${reference}`,
      ),
      sources: this.mounts.sourcesFor(caller),
      future: new Set(entries.map(({ uuid }) => uuid)),
    };
  }

  /** Throws a refusal that names the entry and the field. It records nothing. */
  async plan(
    caller: Caller,
    batch: string,
    entries: ReadEntry[],
  ): Promise<Pick<BatchContents, 'size' | 'entries' | 'parts'>> {
    const context = { ...this.contextFor(caller, entries), renewsInputs: true };
    const writer = new PartWriter(this.blocks);
    /** What the requests need from the block store, each with the first entry that does. */
    const needed = new Map<string, number>();
    const check = async (entry: ReadEntry): Promise<CheckedRequest> => {
      const { request, addresses } = await this.check(caller, batch, entry, context);
      for (const address of addresses) if (!needed.has(address)) needed.set(address, entry.index);
      return request;
    };

    for await (const some of chunksOf(paced(entries), PLANS_AT_ONCE))
      for (const checked of await awaitAll(some.map(check))) await writer.add(checked);
    const parts = await writer.finish();

    // A long check, as with an image pull, can outlast the time for which garbage collection keeps unnamed blocks.
    await inParallel(needed, RENEWALS_AT_ONCE, ([address, index]) =>
      asPartOf(entryField(index), () => this.mounts.renew([{ address, as: 'block' }])),
    );
    const labels = entries.map(({ localName, group, uuid }): BatchEntry => ({ localName, group, uuid }));
    return { size: entries.length, entries: await this.blocks.putText(JSON.stringify(labels)), parts };
  }

  /** Checks and resolves one entry. `addresses` are those of the blocks that its request needs. */
  check(
    caller: Caller,
    batch: string,
    { index, uuid, localName, attributes, priority }: ReadEntry,
    context: BatchContext,
  ): Promise<{ request: CheckedRequest; addresses: string[] }> {
    return asPartOf(entryField(index), async () => {
      const requester = { user: caller.user, attributes };
      await this.workLimits.checkPriority(requester, priority);
      const commitment = await this.planner.prepare(caller, attributes, context);
      await this.workLimits.checkResources(requester, 'plan' in commitment ? commitment.plan : null);
      const request = { uuid, localName, attributes, priority, commitment };
      return {
        request,
        addresses: this.rehearse({ uuid: batch, user: caller.user, cancellation: null }, request),
      };
    });
  }

  /**
   * Records a request in a transaction that is never appended, so that whatever would refuse it does so before the
   * batch is accepted. Gives the addresses of the blocks that the request needs.
   */
  private rehearse(batch: Pick<Batch, 'uuid' | 'user' | 'cancellation'>, checked: CheckedRequest): string[] {
    const transaction = new Transaction(this.journal, 'intake', TRIAL);
    const references = referencesOf(recordRequest(transaction, batch, checked), transaction.now);
    return references.flatMap(({ address, as }) => (as === 'mention' ? [] : address));
  }
}
