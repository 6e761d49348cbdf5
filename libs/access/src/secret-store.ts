import type { Collection, Db } from 'mongodb';
import { canonicalJson, type LiteralMount } from '@reprise/domain';
import { keyedHash } from '@reprise/platform';
import { DURABLY, limitedWrite } from '@reprise/read-models';

export type SecretMounts = Record<string, LiteralMount>;

interface StoredSecret {
  digest: string;
  holder: string;
  value: string;
}

/**
 * The values of secret mounts, kept beside the log so that they can be erased. Each unfinished request
 * holds its own copy; a container finds any of them by the keyed hash that is in its reuse key.
 */
export class SecretStore {
  private constructor(
    private readonly secrets: Collection<StoredSecret>,
    private readonly key: string,
  ) {}

  static async open(db: Db, key: string): Promise<SecretStore> {
    const secrets = db.collection<StoredSecret>('secrets', DURABLY);
    await secrets.createIndexes([{ key: { digest: 1 } }, { key: { holder: 1, digest: 1 }, unique: true }]);
    return new SecretStore(secrets, key);
  }

  digest(mounts: SecretMounts): string {
    return keyedHash(this.key, 'secret mounts', canonicalJson(mounts));
  }

  async keep(holder: string, mounts: SecretMounts): Promise<void> {
    await limitedWrite(
      this.secrets.updateOne(
        { holder, digest: this.digest(mounts) },
        { $set: { value: canonicalJson(mounts) } },
        { upsert: true },
      ),
    );
  }

  async read(digest: string): Promise<SecretMounts | undefined> {
    const found = await this.secrets.findOne({ digest });
    return found ? (JSON.parse(found.value) as SecretMounts) : undefined;
  }

  async erase(holders: string[]): Promise<void> {
    await this.secrets.deleteMany({ holder: { $in: holders } });
  }
}
