import { randomUUID } from 'node:crypto';
import {
  checkGrowth,
  EMITTERS,
  fold,
  isRefusal,
  keysOf,
  kindOf,
  ownerOf,
  Refusal,
  timestampOf,
  unavailable,
  type Decision,
  type Emitter,
  type Events,
  type Kind,
  type LogEvent,
  type State,
  type States,
  type Timestamp,
} from '@reprise/domain';
import { encode } from '../commits/codec';
import { schemaOf } from '../commits/schemas';
import type { Journal } from '../journal/journal';
import type { Draft, Proposal, Writer } from './writer';

const RETRY_FOR_MS = 30_000;

/** The user and the command that a decision's events are attributed to. */
export interface Cause {
  actor: string;
  causation: string;
  correlation: string;
}

/** One attempt at a decision: what it has read, and the events that it would record. */
export class Transaction implements Proposal {
  readonly drafts: Draft[] = [];
  readonly reads = new Map<string, number>();
  readonly writes = new Set<string>();
  readonly now: Timestamp = timestampOf(Date.now());
  private readonly states = new Map<string, State | undefined>();

  constructor(
    readonly journal: Journal,
    private readonly emitter: Emitter,
    /** Applies to the events recorded from now on. */
    public cause: Cause,
  ) {}

  /** An object, with this transaction's own events applied. */
  async load<K extends Kind>(kind: K, uuid: string | null | undefined): Promise<States[K] | undefined> {
    if (!uuid || kindOf(uuid) !== kind) return undefined;
    if (!this.states.has(uuid)) {
      const position = this.journal.position;
      const state = await this.journal.load(kind, uuid);
      if (!this.states.has(uuid)) {
        this.guard(uuid, Math.max(position, state?.modifiedPosition ?? 0));
        this.states.set(uuid, state);
      }
    }
    return this.states.get(uuid) as States[K] | undefined;
  }

  /** The objects of one kind that this transaction has recorded events for. No read model has those events yet. */
  changed<K extends Kind>(kind: K): States[K][] {
    return [...this.writes].flatMap((key) =>
      kindOf(key) === kind ? (this.states.get(key) as States[K]) : [],
    );
  }

  /** Makes the decision depend on nothing having touched `key` after `position`. */
  guard(key: string, position = this.journal.position): void {
    this.reads.set(key, Math.min(position, this.reads.get(key) ?? position));
  }

  /**
   * Records a decision's events, or throws its refusal. The stream has been loaded, or has a fresh
   * random UUID. Returns the state that results.
   */
  record<K extends Kind>(_kind: K, uuid: string, decision: Decision<Events[K]>): States[K] {
    if (decision instanceof Refusal) throw decision;
    for (const { type, data } of decision) {
      if (EMITTERS[type] !== this.emitter)
        throw new Error(`${type} is ${EMITTERS[type]}'s to emit, not ${this.emitter}'s`);
      const before = this.states.get(uuid);
      const { actor, causation, correlation } = this.cause;
      const event = {
        id: randomUUID(),
        type,
        stream: uuid,
        version: (before?.version ?? 0) + 1,
        schema: schemaOf(type),
        actor,
        causation,
        correlation,
        owner: null,
        data,
        // The writer gives the real position and time. These only order the event after all that was read.
        position: this.journal.position + this.drafts.length + 1,
        time: this.now,
      } as LogEvent;
      const after = fold(before, event);
      checkGrowth(event, before, after);
      event.owner = ownerOf(after);
      this.states.set(uuid, after);
      this.drafts.push(encode(event));
      for (const key of [uuid, ...keysOf(event)]) this.writes.add(key);
    }
    return this.states.get(uuid) as States[K];
  }
}

/**
 * Runs `decide` and appends what it recorded, as if nothing else ran meanwhile. If something that it
 * read has changed, it runs again, so it must have no other effect that cannot be repeated.
 */
export async function transact<T>(
  writer: Writer,
  emitter: Emitter,
  cause: Cause,
  decide: (transaction: Transaction) => Promise<T> | T,
): Promise<T> {
  const deadline = Date.now() + RETRY_FOR_MS;
  do {
    const transaction = new Transaction(writer.journal, emitter, cause);
    let result: T;
    try {
      result = await decide(transaction);
    } catch (error) {
      if (isRefusal(error) && !writer.isCurrent(transaction)) continue;
      throw error;
    }
    if (transaction.drafts.length === 0 ? writer.isCurrent(transaction) : await writer.append(transaction))
      return result;
  } while (Date.now() < deadline);
  throw unavailable('too many others are changing the same objects');
}
