import type { Collection, Db } from 'mongodb';
import { DURABLY, limitedWrite } from '@reprise/read-models';

interface Mark {
  /** The image's identity. */
  _id: string;
  /** An executor's own configuration has read the image since. */
  open: boolean;
}

/**
 * The images that may be on an engine only because of a user's login. That an engine has one opens it to nobody.
 * The list is central, so it holds for every executor, of any version, however the image reached its engine.
 */
export class PrivateImages {
  private readonly marks: Collection<Mark>;

  constructor(db: Db) {
    this.marks = db.collection('private_images', DURABLY);
  }

  async has(identity: string): Promise<boolean> {
    return (await this.marks.findOne({ _id: identity }))?.open === false;
  }

  /** Must be done before the image can be pulled. An image that has been opened stays open. */
  async add(identity: string): Promise<void> {
    await limitedWrite(
      this.marks.updateOne({ _id: identity }, { $setOnInsert: { open: false } }, { upsert: true }),
    );
  }

  async open(identity: string): Promise<void> {
    await limitedWrite(this.marks.updateOne({ _id: identity }, { $set: { open: true } }, { upsert: true }));
  }
}
