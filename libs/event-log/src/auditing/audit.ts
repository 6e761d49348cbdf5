import type { Difference } from '@reprise/contracts';
import { foldAll, type LogEvent, type State } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import { decode, type Commit, type StoredEvent } from '../commits/codec';
import type { CommitStore } from '../commits/commit-store';
import { Order } from './order';

const BATCH = 1000;

/** One stretch of the log. */
export interface Stretch {
  /** Where it ends. */
  position: number;
  events: StoredEvent[];
  /** The objects that begin in it, as they stand at the end of the audit. */
  states: State[];
  faults: Difference[];
}

/** Replays the log up to `end` from what is stored, trusting no cache, and goes on past any damage. */
export class Audit {
  private readonly order = new Order();

  constructor(
    private readonly store: CommitStore,
    readonly end: number,
  ) {}

  /** Whether the stretches so far have an event of this object. */
  hasMet(uuid: string): boolean {
    return this.order.versions.has(uuid);
  }

  async *stretches(): AsyncGenerator<Stretch> {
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

  private async examine(commits: Commit[]): Promise<Stretch> {
    const faults: Difference[] = [];
    const born = new Map<string, LogEvent[]>();
    for (const { _id, events } of commits) {
      if (events[0]?.position !== _id)
        faults.push({ in: 'log', about: `position ${_id}`, what: 'its commit starts with another event' });
      for (const event of events) {
        if (!this.hasMet(event.stream)) born.set(event.stream, []);
        faults.push(...this.order.check(event));
      }
    }

    const unfoldable = (uuid: string, error: unknown): void => {
      faults.push({ in: 'log', about: uuid, what: `its events cannot be replayed: ${messageOf(error)}` });
      born.delete(uuid);
    };
    for (const stored of await this.store.streams.storedEvents([...born.keys()])) {
      try {
        if (stored.position <= this.end) born.get(stored.stream)?.push(decode(stored));
      } catch (error) {
        unfoldable(stored.stream, error);
      }
    }
    const states: State[] = [];
    for (const [uuid, events] of born) {
      try {
        const state = foldAll(events);
        if (state) states.push(state);
      } catch (error) {
        unfoldable(uuid, error);
      }
    }
    return { position: this.order.position, events: commits.flatMap(({ events }) => events), states, faults };
  }
}
