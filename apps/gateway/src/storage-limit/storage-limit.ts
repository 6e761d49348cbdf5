import { Injectable } from '@nestjs/common';
import { BlockStore, MAX_BLOCK_BYTES } from '@reprise/blocks';
import { loadUser, Lookups } from '@reprise/decisions';
import {
  describeLimit,
  Refusal,
  refuseStorage,
  storedBytes,
  timestampOf,
  type Caller,
  type Content,
  type Limit,
  type StorageUse,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { sizeOfBlock } from '@reprise/manifests';
import { KeyedLimiter } from '../limits/keyed-limiter';
import { CollectionTotals } from './collection-totals';
import { UnsavedUploads, type Reservation } from './unsaved-uploads';

/** Each upload adds these up, so their number is bounded too. */
const MAX_UNSAVED: Limit = { most: 100_000, unit: 'uploaded blocks that are in no collection' };

interface LimitedUser {
  uuid: string;
  username: string;
  limit: number;
}

export interface BlockUpload {
  bytes: AsyncIterable<Uint8Array>;
  /** Undefined if the client did not say. */
  length: number | undefined;
  md5: string | undefined;
}

export interface NewContent {
  content: Content;
  /** The addresses of its blocks, each once. */
  blocks: string[];
  /** The content that it replaces. */
  replaces: Content | undefined;
}

/** Keeps what users upload within their storage limits. A user with no limit costs no query. */
@Injectable()
export class StorageLimit {
  /** One user's checks take turns, or uploads that come together would all be refused for each other's sake. */
  private readonly turns = new KeyedLimiter(1);

  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
    private readonly blocks: BlockStore,
    private readonly totals: CollectionTotals,
    private readonly unsaved: UnsavedUploads,
  ) {}

  async useOf(user: string): Promise<StorageUse> {
    const [total, { bytes }] = await Promise.all([this.totals.exact(user), this.unsaved.total(user)]);
    return { ...total, unsaved: bytes };
  }

  /** Stores a block, and gives its address. A container's token is never refused: its output is stored with it. */
  async putBlock(caller: Caller, { bytes, length, md5 }: BlockUpload): Promise<string> {
    const user = caller.container || length === 0 ? undefined : await this.limited(caller);
    if (!user) return this.blocks.put(bytes, md5);

    const reservation = await this.inTurn(user, () => this.reserve(user, length));
    try {
      const { bytes: room } = reservation;
      const refuse = (): Promise<Refusal> => this.refuse(user, undefined, room);
      const address = await this.blocks.put(room < MAX_BLOCK_BYTES ? upTo(room, bytes, refuse) : bytes, md5);
      await reservation.complete(address);
      return address;
    } catch (error) {
      await reservation.abandon();
      throw error;
    }
  }

  /** Calls `save` with the content as it is to be recorded, unless that would take the caller past the limit. */
  async saveContent<T>(
    caller: Caller,
    given: NewContent,
    save: (content: Content) => Promise<T>,
  ): Promise<T> {
    const user = await this.limited(caller);
    if (!user) return save(given.content);

    const blockBytes = given.blocks.reduce((sum, address) => sum + sizeOfBlock(address), 0);
    const content = { ...given.content, ...(blockBytes > given.content.bytes && { blockBytes }) };
    const added = storedBytes(content) - (given.replaces ? storedBytes(given.replaces) : 0);
    return this.inTurn(user, async () => {
      if (added > 0 && (await this.roomFor(user, added)) < added && !(await this.holds(caller, content)))
        throw await this.refuse(user, added, 0, 'manifest_text');
      const saved = await save(content);
      await this.unsaved.forget(user.uuid, given.blocks);
      return saved;
    });
  }

  /**
   * Records the upload first and adds up afterwards, so of two gateways at least one sees the other's. An upload of
   * unknown length takes what room there is, up to a whole block.
   */
  private async reserve(user: LimitedUser, length: number | undefined): Promise<Reservation> {
    const wanted = length ?? Math.min(await this.roomBesideUploads(user, MAX_BLOCK_BYTES), MAX_BLOCK_BYTES);
    if (wanted <= 0) throw await this.refuse(user, length, 0);
    const reservation = await this.unsaved.reserve(user.uuid, wanted);
    try {
      if ((await this.roomBesideUploads(user, 0)) < 0) throw await this.refuse(user, length, wanted);
    } catch (error) {
      await reservation.abandon();
      throw error;
    }
    return reservation;
  }

  private async roomBesideUploads(user: LimitedUser, wanted: number): Promise<number> {
    const { bytes, blocks } = await this.unsaved.total(user.uuid);
    if (blocks > MAX_UNSAVED.most)
      throw new Refusal('too-large', `you have reached ${describeLimit(MAX_UNSAVED)}`);
    // Blocks stop counting as uploads only after their collection is in the log, so this order misses none.
    await this.journal.sync();
    return (await this.roomFor(user, bytes + wanted)) - bytes;
  }

  /** What the user's collections leave of the limit. An answer of `wanted` or more may be too low. */
  private async roomFor({ uuid, limit }: LimitedUser, wanted: number): Promise<number> {
    const atLeast = limit - (await this.totals.atMost(uuid));
    return atLeast >= wanted ? atLeast : limit - (await this.totals.exact(uuid)).collections;
  }

  private async holds(caller: Caller, { hash }: Content): Promise<boolean> {
    const own = { ...caller, admin: false };
    return (await this.lookups.holding(this.journal, hash, timestampOf(Date.now()), own)) !== undefined;
  }

  /** `reserved` is what the refused upload itself has among the unsaved uploads. */
  private async refuse(
    user: LimitedUser,
    added: number | undefined,
    reserved: number,
    field?: string,
  ): Promise<Refusal> {
    const use = await this.useOf(user.uuid);
    return refuseStorage({ ...user, use: { ...use, unsaved: use.unsaved - reserved }, added, field });
  }

  private async limited(caller: Caller): Promise<LimitedUser | undefined> {
    const user = await loadUser(this.journal, caller.user);
    const limit = user?.limits?.storage;
    return user && limit !== undefined ? { uuid: user.uuid, username: user.username, limit } : undefined;
  }

  private async inTurn<T>({ uuid }: LimitedUser, work: () => Promise<T>): Promise<T> {
    const end = await this.turns.take(uuid);
    return work().finally(end);
  }
}

async function* upTo(
  most: number,
  chunks: AsyncIterable<Uint8Array>,
  refuse: () => Promise<Refusal>,
): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > most) throw await refuse();
    yield chunk;
  }
}
