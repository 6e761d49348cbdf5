import { LRUCache } from 'lru-cache';
import type { Collection, Db } from 'mongodb';
import type { Delivery } from '@reprise/bus';
import type { Accepted, MessageOutcome, PoisonMessage, Refused } from '@reprise/contracts';
import { canonicalJson, timestampOf } from '@reprise/domain';
import { Batcher, keyedHash } from '@reprise/platform';
import { writeAll } from '@reprise/read-models';
import { scrubbed, type Sender } from './message';

const KEPT_SECONDS = 30 * 24 * 3600;

/** Proof that an update or a cancellation was applied. Both members are keyed hashes. */
export interface Receipt {
  key: string;
  body: string;
}

export interface MessageResult {
  outcome: Accepted | Refused;
  poison?: boolean;
  /** Never expires, so that a repeated message is recognised however late it comes. */
  receipt?: Receipt;
}

interface Entry {
  _id: string;
  /** A keyed hash of the id and the token: who may read the outcome. */
  claim: string;
  outcome: MessageOutcome;
  poison?: PoisonMessage;
  receipt?: Receipt;
  expiresFrom?: Date;
}

/**
 * Stores the outcome of each publisher's message. Outcomes are not events, because anyone can cause a
 * refusal.
 */
export class OutcomeStore {
  private readonly writes = new Batcher<Entry>((entries) => this.write(entries));
  /** By sequence. A publisher usually asks the copy that has just recorded its outcome. */
  private readonly recent = new LRUCache<number, Entry>({ max: 4096 });
  private constructor(
    private readonly entries: Collection<Entry>,
    private readonly key: string,
  ) {}

  static async open(db: Db, key: string): Promise<OutcomeStore> {
    const entries = db.collection<Entry>('outcomes', { writeConcern: { w: 'majority', journal: true } });
    await entries.createIndexes([
      { key: { claim: 1, 'outcome.sequence': -1 } },
      { key: { 'receipt.key': 1 }, sparse: true },
      { key: { 'poison.sequence': -1 }, sparse: true },
      { key: { expiresFrom: 1 }, expireAfterSeconds: KEPT_SECONDS },
    ]);
    return new OutcomeStore(entries, key);
  }

  hash(...values: unknown[]): string {
    return keyedHash(this.key, 'bus message', canonicalJson(values));
  }

  async has({ identity }: Delivery): Promise<boolean> {
    return (await this.entries.findOne({ _id: identity }, { projection: { _id: 1 } })) !== null;
  }

  /** The first result that is recorded for a message is kept, and later ones are ignored. */
  async record(
    delivery: Delivery,
    sender: Sender,
    { outcome, poison, receipt }: MessageResult,
  ): Promise<void> {
    const { identity, sequence, subject, body } = delivery;
    const id = sender.id === null ? null : scrubbed(sender.id, sender);
    const entry: Entry = {
      _id: identity,
      claim: this.hash(sender.id, sender.token),
      outcome: { ...outcome, id, sequence },
      ...(receipt ? { receipt } : { expiresFrom: new Date() }),
    };
    if (poison && outcome.status === 'refused') {
      const { code, field, cause } = outcome;
      const about = { sequence, subject: scrubbed(subject, sender), id, bytes: body.length };
      entry.poison = { ...about, handled_at: timestampOf(Date.now()), code, field, cause };
    }
    await this.writes.add('', entry);
  }

  /** Makes no query, and so finds only what this process has recorded lately. */
  recentOutcome({ id, token }: Sender, sequence: number): MessageOutcome | undefined {
    const entry = this.recent.get(sequence);
    return entry && entry.claim === this.hash(id, token) ? entry.outcome : undefined;
  }

  /** With a sequence, it also finds a message whose id or token could not be read. */
  async outcome({ id, token }: Sender, sequence?: number): Promise<MessageOutcome | undefined> {
    const claims = [id, null].flatMap((someId) => [this.hash(someId, token), this.hash(someId, null)]);
    const filter =
      sequence === undefined
        ? { claim: this.hash(id, token) }
        : { claim: { $in: claims }, 'outcome.sequence': sequence };
    return (await this.entries.findOne(filter, { sort: { 'outcome.sequence': -1 } }))?.outcome;
  }

  async receipt(key: string): Promise<Receipt | undefined> {
    return (await this.entries.findOne({ 'receipt.key': key }))?.receipt;
  }

  async poison(before: number, limit: number): Promise<PoisonMessage[]> {
    const found = this.entries.find(
      { 'poison.sequence': { $lt: before } },
      { sort: { 'poison.sequence': -1 }, limit },
    );
    return (await found.toArray()).flatMap(({ poison }) => poison ?? []);
  }

  private async write(entries: Entry[]): Promise<void> {
    const repeats = new Set(
      await writeAll(this.entries, entries, (document) => ({ insertOne: { document } })),
    );
    for (const entry of entries) if (!repeats.has(entry)) this.recent.set(entry.outcome.sequence, entry);
  }
}
