import { randomUUID } from 'node:crypto';
import type { Collection, Db } from 'mongodb';
import { sizeOfBlock } from '@reprise/manifests';
import { chunksOf, DURABLY, limitedWrite } from '@reprise/read-models';

/** How long a block counts if its user saves it in no collection. */
const COUNTS_FOR_MS = 24 * 3600 * 1000;
const IDS_AT_ONCE = 5000;

interface Upload {
  /** The user, and then the block's address or, while the block is arriving, a random id. */
  _id: string;
  user: string;
  bytes: number;
  until: Date;
}

/**
 * The blocks that users with a storage limit are uploading, or have uploaded and not saved in a collection. They are
 * kept beside the log, because an upload is no event. All gateways share them.
 */
export class UnsavedUploads {
  private constructor(private readonly uploads: Collection<Upload>) {}

  static async open(db: Db): Promise<UnsavedUploads> {
    const uploads = db.collection<Upload>('unsaved_uploads', DURABLY);
    await uploads.createIndexes([
      { key: { user: 1, bytes: 1 } },
      { key: { until: 1 }, expireAfterSeconds: 0 },
    ]);
    return new UnsavedUploads(uploads);
  }

  /** Counts bytes that are about to arrive. Gives the id with which to `forget` them. */
  async reserve(user: string, bytes: number): Promise<string> {
    const id = randomUUID();
    await this.save(user, id, bytes);
    return id;
  }

  /** A block that is uploaded again counts once. */
  add(user: string, address: string): Promise<void> {
    return this.save(user, address, sizeOfBlock(address));
  }

  /** Takes blocks' addresses, or ids from `reserve`. */
  async forget(user: string, ids: string[]): Promise<void> {
    for await (const some of chunksOf(ids, IDS_AT_ONCE))
      await limitedWrite(this.uploads.deleteMany({ _id: { $in: some.map((id) => `${user}/${id}`) } }));
  }

  async total(user: string): Promise<{ bytes: number; blocks: number }> {
    const [total] = await this.uploads
      .aggregate<{ bytes: number; blocks: number }>([
        { $match: { user } },
        { $group: { _id: null, bytes: { $sum: '$bytes' }, blocks: { $sum: 1 } } },
      ])
      .toArray();
    return total ?? { bytes: 0, blocks: 0 };
  }

  private async save(user: string, id: string, bytes: number): Promise<void> {
    const $set = { user, bytes, until: new Date(Date.now() + COUNTS_FOR_MS) };
    await limitedWrite(this.uploads.updateOne({ _id: `${user}/${id}` }, { $set }, { upsert: true }));
  }
}
