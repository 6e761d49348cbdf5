import { isFinalStage, stageOf, type BatchEntry, type LogEvent } from '@reprise/domain';
import type { Journal, StreamWatcher } from '@reprise/event-log';
import { awaitAll, coalesced, Notifier } from '@reprise/platform';
import { chunksOf } from '@reprise/read-models';
import { Tally } from './tally';

/** As many streams as the journal reads with one query. */
const REQUESTS_AT_ONCE = 100;

/** Runs a piece of work when its turn comes. */
export type InTurn = (work: () => Promise<void>) => Promise<void>;

interface Unfinished {
  /** The request's place among the batch's entries. */
  index: number;
  /** Its container, until that starts. */
  queuedOn: string | null;
}

/**
 * Keeps one batch's tally up to date. An event only marks its request as stale, and a reader loads the stale
 * requests. So the work follows the number of changes, whatever the size of the batch and the number of readers.
 */
export class BatchTracker implements StreamWatcher {
  /** By UUID, the requests that are not known to be Final. */
  private readonly unfinished = new Map<string, Unfinished>();
  /** For each container that has not started, the requests that have it. */
  private readonly queued = new Map<string, Set<string>>();
  private readonly stale = new Set<string>();
  private readonly changes = new Notifier();
  /** The position of the last event that made a request stale. */
  private lastChange: number;
  private closed = false;

  /** Brings the tally up to at least the position that the journal has now. */
  readonly refresh = coalesced(async (): Promise<void> => {
    for await (const requests of chunksOf([...this.stale], REQUESTS_AT_ONCE))
      await this.inTurn(async () => void (await awaitAll(requests.map((uuid) => this.reload(uuid)))));
  });

  /** @param tally The entries that it has at a final stage are never loaded. */
  constructor(
    private readonly journal: Journal,
    private readonly inTurn: InTurn,
    readonly tally: Tally,
    entries: BatchEntry[],
  ) {
    this.lastChange = journal.position;
    for (const [index, { uuid }] of entries.entries()) {
      if (isFinalStage(tally.stageAt(index))) continue;
      this.unfinished.set(uuid, { index, queuedOn: null });
      this.stale.add(uuid);
      journal.watch(uuid, this);
    }
  }

  get unfinishedCount(): number {
    return this.unfinished.size;
  }

  /** Resolves once a request may have changed its stage after `position`, or when `signal` aborts. */
  async changed(position: number, signal: AbortSignal): Promise<void> {
    if (this.lastChange <= position) await this.changes.wait(undefined, signal);
  }

  notify({ stream, type, position }: LogEvent): void {
    if (this.unfinished.has(stream)) this.stale.add(stream);
    else if (type === 'ContainerStarted')
      for (const request of this.queued.get(stream) ?? []) this.stale.add(request);
    else return;
    this.lastChange = position;
    this.changes.notify();
  }

  /** Stops following the log. A reader that already has the tracker can still refresh it. */
  close(): void {
    this.closed = true;
    for (const stream of [...this.unfinished.keys(), ...this.queued.keys()])
      this.journal.unwatch(stream, this);
    this.changes.notify();
  }

  private async reload(uuid: string): Promise<void> {
    // Unmarked first, so that an event during the load marks the request again.
    this.stale.delete(uuid);
    try {
      await this.load(uuid);
    } catch (error) {
      this.stale.add(uuid);
      throw error;
    }
  }

  private async load(uuid: string): Promise<void> {
    const unfinished = this.unfinished.get(uuid);
    if (!unfinished) return;
    // Unlike `load`, this does not push other users' objects out of the journal's cache.
    const request = await this.journal.loadAt('request', uuid, this.journal.position);
    const assigned = request?.status === 'Committed' ? request.container : null;
    // The container is watched before it is loaded, so that its start cannot be missed.
    this.setQueuedOn(uuid, unfinished, assigned);
    const stage = stageOf(request, await this.journal.load('container', assigned ?? ''));
    this.tally.set(unfinished.index, stage);
    if (stage !== 'queued') this.setQueuedOn(uuid, unfinished, null);
    if (!isFinalStage(stage)) return;
    this.unfinished.delete(uuid);
    this.journal.unwatch(uuid, this);
  }

  private setQueuedOn(uuid: string, request: Unfinished, container: string | null): void {
    const { queuedOn: before } = request;
    if (before === container || this.closed) return;
    request.queuedOn = container;
    if (before && this.queued.get(before)?.delete(uuid) && this.queued.get(before)?.size === 0) {
      this.queued.delete(before);
      this.journal.unwatch(before, this);
    }
    if (!container) return;
    this.queued.set(container, (this.queued.get(container) ?? new Set<string>()).add(uuid));
    this.journal.watch(container, this);
  }
}
