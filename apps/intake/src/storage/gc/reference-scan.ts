import { dependencyReferences } from '@reprise/access';
import type { BlockStore, Marks } from '@reprise/blocks';
import {
  countOf,
  hasEnded,
  referencesOf,
  isFulfilled,
  isPastDeletion,
  kindOf,
  mentionsIn,
  type Collection,
  type Container,
  type BlockReference,
  type LogEvent,
  type Request,
  type ResultOrigin,
  type State,
  type Timestamp,
} from '@reprise/domain';
import type { Journal } from '@reprise/event-log';

const BATCH = 200;

/** An ended container that still has its output or log. */
export interface ContainerResult {
  container: string;
  log: string | undefined;
  claimed: boolean;
  references: BlockReference[];
}

/**
 * The mark phase of garbage collection: marks the content that each object refers to. It reads the log and no
 * read model, because a row that is missing or behind would cost somebody their files.
 */
export class ReferenceScan {
  /** These are not marked yet. Whether each is kept is decided once all collections have been seen. */
  readonly results: ContainerResult[] = [];
  /** Of the running containers that have an output path, the one that started first. */
  oldestWriter: { container: string; startedAt: Timestamp } | undefined;
  private readonly collected = { output: new Set<string>(), log: new Set<string>() };
  private readonly hadOutput = new Set<string>();
  private position = 0;

  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly marks: Marks,
    private readonly now: Timestamp,
    private readonly signal: AbortSignal,
  ) {}

  async run(): Promise<void> {
    for await (const events of this.unread()) {
      const firstEvents = events.filter(({ version }) => version === 1);
      for (const state of await Promise.all(firstEvents.map(({ stream }) => this.load(stream))))
        await this.visit(state);
    }
  }

  /**
   * Marks the addresses in all events since the scan began, which covers content that moved between objects
   * meanwhile.
   */
  async catchUp(): Promise<void> {
    for await (const events of this.unread()) {
      for (const { data } of events) await this.marks.add(mentionsIn(data));
    }
  }

  /** Whether a request has a collection of this part that is not past deletion. */
  isCollected(container: string, part: ResultOrigin['part']): boolean {
    return this.collected[part].has(container);
  }

  /** Whether requests got output collections from this container, and all of those are past deletion. */
  isOutputDeleted(container: string): boolean {
    return this.hadOutput.has(container) && !this.isCollected(container, 'output');
  }

  private async *unread(): AsyncGenerator<LogEvent[]> {
    this.signal.throwIfAborted();
    await this.journal.sync();
    for (const end = this.journal.position; this.position < end; this.signal.throwIfAborted()) {
      const events = (await this.journal.read(this.position, BATCH)).filter(
        ({ position }) => position <= end,
      );
      yield events;
      this.position = (events.at(-1) as LogEvent).position;
    }
  }

  private async load(uuid: string): Promise<State> {
    const kind = kindOf(uuid);
    const state = kind && (await this.journal.load(kind, uuid));
    if (!state) throw new Error(`${uuid} cannot be read, so what it holds is not known`);
    return state;
  }

  private async visit(state: State): Promise<void> {
    const references = referencesOf(state, this.now);
    const kind = kindOf(state.uuid);
    if (kind === 'collection') this.noteOrigin(state as Collection);
    if (kind === 'request') await this.markAwaitedOutputs(state as Request);
    if (kind !== 'container') return this.marks.add(references);

    const container = state as Container;
    const { uuid, startedAt, log, claims, spec } = container;
    if (hasEnded(container)) {
      if (references.length > 0)
        this.results.push({
          container: uuid,
          log: log?.hash,
          claimed: countOf(claims) > 0,
          references,
        });
      return;
    }
    if (startedAt && spec.output && startedAt < (this.oldestWriter?.startedAt ?? this.now))
      this.oldestWriter = { container: uuid, startedAt };
    await this.marks.add(references);
  }

  /** A waiting request keeps the outputs that it is to mount, whatever becomes of their requests and collections. */
  private async markAwaitedOutputs({ wait, attributes }: Request): Promise<void> {
    if (!wait) return;
    for (const { uuid, mounted } of await dependencyReferences(attributes, this.blocks)) {
      const dependency = mounted ? await this.journal.load('request', uuid) : undefined;
      if (!dependency?.container || !isFulfilled(dependency)) continue;
      const { output } = (await this.load(dependency.container)) as Container;
      if (output) await this.marks.add([{ address: output.hash, as: 'mention' }]);
    }
  }

  private noteOrigin(collection: Collection): void {
    const { origin } = collection;
    if (origin?.part === 'output') this.hadOutput.add(origin.container);
    if (origin && !isPastDeletion(collection, this.now)) this.collected[origin.part].add(origin.container);
  }
}
