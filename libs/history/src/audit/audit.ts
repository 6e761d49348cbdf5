import { foldAll, type LogEvent, type State } from '@reprise/domain';
import { decode, type Commit, type CommitStore, type StoredEvent } from '@reprise/event-log';
import { messageOf } from '@reprise/platform';
import type { Difference } from './difference';
import { OrderCheck } from './order-check';

const BATCH = 1000;

/** The audit's findings for some consecutive commits. */
export interface AuditedBatch {
  /** The position of the batch's last event. */
  position: number;
  events: StoredEvent[];
  /** The objects whose first event is in the batch, as they stand at the audit's `end`. */
  states: State[];
  faults: Difference[];
}

/** Replays the log up to `end` from what is stored, trusting no cache, and goes on past any damage. */
export class Audit {
  private readonly order = new OrderCheck();

  constructor(
    private readonly store: CommitStore,
    readonly end: number,
  ) {}

  /** Whether the batches so far have an event of this object. */
  hasSeen(uuid: string): boolean {
    return this.order.versions.has(uuid);
  }

  async *batches(): AsyncGenerator<AuditedBatch> {
    for (let first = 1; ;) {
      const commits = await this.store.select(first, this.end, BATCH);
      const last = commits.at(-1);
      if (!last) break;
      yield await this.examine(commits);
      first = last._id + 1;
    }
    const { position } = this.order;
    if (position >= this.end) return;
    const lost: Difference = {
      in: 'log',
      about: `position ${position + 1}`,
      what: `the log ends before it, and should reach ${this.end}`,
    };
    yield { position: this.end, events: [], states: [], faults: [lost] };
  }

  private async examine(commits: Commit[]): Promise<AuditedBatch> {
    const faults: Difference[] = [];
    const newStreams = new Map<string, LogEvent[]>();
    for (const { _id, events } of commits) {
      if (events[0]?.position !== _id)
        faults.push({ in: 'log', about: `position ${_id}`, what: 'its commit starts with another event' });
      for (const event of events) {
        if (!this.hasSeen(event.stream)) newStreams.set(event.stream, []);
        faults.push(...this.order.check(event));
      }
    }

    const noteFoldFailure = (uuid: string, error: unknown): void => {
      faults.push({ in: 'log', about: uuid, what: `its events cannot be replayed: ${messageOf(error)}` });
      newStreams.delete(uuid);
    };
    for (const stored of await this.store.streams.storedEvents([...newStreams.keys()])) {
      try {
        if (stored.position <= this.end) newStreams.get(stored.stream)?.push(decode(stored));
      } catch (error) {
        noteFoldFailure(stored.stream, error);
      }
    }
    const states: State[] = [];
    for (const [uuid, events] of newStreams) {
      try {
        const state = foldAll(events);
        if (state) states.push(state);
      } catch (error) {
        noteFoldFailure(uuid, error);
      }
    }
    return { position: this.order.position, events: commits.flatMap(({ events }) => events), states, faults };
  }
}
