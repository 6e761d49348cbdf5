import { randomUUID } from 'node:crypto';
import type { Command, ObjectCommand, Written } from '@reprise/contracts';
import {
  mayRead,
  notFound,
  uuidOf,
  type Caller,
  type Decision,
  type Emitter,
  type Events,
  type Kind,
  type States,
} from '@reprise/domain';
import { transact, type Cause, type Transaction, type Writer } from '@reprise/event-log';
import { keyedHash, randomText } from '@reprise/platform';

type Decide<T> = (transaction: Transaction) => Promise<T> | T;

/**
 * Runs one service's transactions: each loads state, calls the domain, and appends the events that it
 * returns.
 */
export class Decider {
  constructor(
    private readonly writer: Writer,
    private readonly emitter: Emitter,
    readonly cluster: string,
  ) {}

  newUuid(kind: Kind): string {
    return uuidOf(this.cluster, kind, randomText(15));
  }

  /** The same seed gives the same UUID. */
  uuidFrom(kind: Kind, seed: string): string {
    return uuidOf(this.cluster, kind, keyedHash(this.cluster, kind, seed).slice(-15));
  }

  /**
   * Runs the transaction for a client's command. `decide` returns the UUID of the object that the reply is
   * about.
   */
  async handle(command: Command, decide: Decide<string>): Promise<Written> {
    const { journal } = this.writer;
    await journal.reach(command.position);
    const cause = { actor: command.caller.user, causation: command.id, correlation: command.correlation };
    const uuid = await transact(this.writer, this.emitter, cause, decide);
    return { uuid, position: journal.position };
  }

  /**
   * Like `handle`, for a new object. The UUID comes from the command's id, so a repeated command creates
   * nothing.
   */
  create(
    command: Command,
    kind: Kind,
    decide: (transaction: Transaction, uuid: string) => unknown,
  ): Promise<Written> {
    const uuid = this.uuidFrom(kind, command.id);
    return this.handle(command, async (transaction) => {
      // Only this command can have created the object, so the log before the command's position need not be
      // searched.
      const repeated =
        transaction.journal.lastChange(uuid) > command.position && (await transaction.load(kind, uuid));
      transaction.guard(uuid);
      if (!repeated) await decide(transaction, uuid);
      return uuid;
    });
  }

  /** Like `handle`, for a command about one existing object, which the caller must be allowed to read. */
  change<K extends Kind>(
    command: ObjectCommand,
    kind: K,
    decide: (
      state: States[K],
      transaction: Transaction,
    ) => Decision<Events[K]> | Promise<Decision<Events[K]>>,
  ): Promise<Written> {
    return this.handle(command, async (transaction) => {
      const state = await readable(transaction, command.caller, kind, command.uuid);
      return transaction.record(kind, state.uuid, await decide(state, transaction)).uuid;
    });
  }

  /** Runs a transaction that the service itself starts, with no client's command behind it. */
  act<T>(decide: Decide<T>): Promise<T> {
    const id = randomUUID();
    return transact(this.writer, this.emitter, this.because({ causation: id, correlation: id }), decide);
  }

  /** The cause of what the service does because of an earlier event or command. */
  because(origin: Omit<Cause, 'actor'>): Cause {
    return { actor: `service:${this.emitter}`, causation: origin.causation, correlation: origin.correlation };
  }
}

/** Where a decision or a reader gets objects from: a transaction, or the journal itself. */
export interface Source {
  load<K extends Kind>(kind: K, uuid: string): Promise<States[K] | undefined>;
}

/** Loads an object that the caller may read. Another user's object is reported as not found. */
export async function readable<K extends Kind>(
  source: Source,
  caller: Caller,
  kind: K,
  uuid: string,
): Promise<States[K]> {
  const state = await source.load(kind, uuid);
  if (!state || !mayRead(caller, state)) throw notFound(`The ${kind} ${uuid}`);
  return state;
}
