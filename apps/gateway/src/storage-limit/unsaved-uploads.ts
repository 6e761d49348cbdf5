import { ObjectId, type Collection, type Db } from 'mongodb';
import { sizeOfBlock } from '@reprise/manifests';
import { chunksOf, DURABLY, limitedWrite } from '@reprise/read-models';

/** How long a block counts if its user saves it in no collection. */
const COUNTS_FOR_MS = 24 * 3600 * 1000;
const BLOCKS_AT_ONCE = 5000;

interface Upload {
  user: string;
  /** Its address or, while it is arriving, the upload's id. */
  block: string;
  bytes: number;
  until: Date;
}

export interface Reservation {
  bytes: number;
  /** One write turns the reservation into the block, so no sum has both of them, or neither. */
  complete(address: string): Promise<void>;
  abandon(): Promise<void>;
}

/**
 * The blocks that users with a storage limit are uploading, or have uploaded and not saved in a collection. They are
 * kept beside the log, because an upload is no event. All gateways share them.
 */
export class UnsavedUploads {
  private constructor(private readonly uploads: Collection<Upload>) {}

  static async open(db: Db): Promise<UnsavedUploads> {
    const uploads = db.collection<Upload>('unsaved_uploads', DURABLY);
    await uploads.createIndexes([{ key: { user: 1 } }, { key: { until: 1 }, expireAfterSeconds: 0 }]);
    return new UnsavedUploads(uploads);
  }

  /** Counts bytes that are about to arrive. Either `complete` or `abandon` follows. */
  async reserve(user: string, bytes: number): Promise<Reservation> {
    const _id = new ObjectId();
    const until = new Date(Date.now() + COUNTS_FOR_MS);
    await limitedWrite(this.uploads.insertOne({ _id, user, block: _id.toString(), bytes, until }));
    return {
      bytes,
      complete: async (block) => {
        await limitedWrite(this.uploads.updateOne({ _id }, { $set: { block, bytes: sizeOfBlock(block) } }));
        await limitedWrite(this.uploads.deleteMany({ user, block, _id: { $lt: _id } }));
      },
      abandon: async () => void (await limitedWrite(this.uploads.deleteOne({ _id }))),
    };
  }

  /** For blocks that have been saved in a collection. */
  async forget(user: string, blocks: string[]): Promise<void> {
    for await (const some of chunksOf(blocks, BLOCKS_AT_ONCE))
      await limitedWrite(this.uploads.deleteMany({ user, block: { $in: some } }));
  }

  /** A block that was uploaded again counts once. */
  async total(user: string): Promise<{ bytes: number; blocks: number }> {
    const [total] = await this.uploads
      .aggregate<{ bytes: number; blocks: number }>([
        { $match: { user } },
        { $group: { _id: '$block', bytes: { $max: '$bytes' } } },
        { $group: { _id: null, bytes: { $sum: '$bytes' }, blocks: { $sum: 1 } } },
      ])
      .toArray();
    return total ?? { bytes: 0, blocks: 0 };
  }
}
