import type { Collection, Db } from 'mongodb';
import { canonicalJson, type LiteralMount } from '@reprise/domain';
import { keyedHash } from '@reprise/platform';
import { DURABLY, limitedWrite } from '@reprise/read-models';

export type SecretMounts = Record<string, LiteralMount>;
export type SecretEnvironment = Record<string, string>;

/** The values that came with one create or update of a request. Each has its own keyed hash. */
export interface Secrets {
  mounts?: SecretMounts;
  environment?: SecretEnvironment;
}

interface StoredSecret {
  digest: string;
  holder: string;
  value: string;
}

/**
 * The values of secret mounts and variables, kept beside the log so that they can be erased. Each unfinished request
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

  /** A mount is an object and a variable is a string, so the two kinds never share a digest. */
  digest(values: SecretMounts | SecretEnvironment): string {
    return keyedHash(this.key, 'secret mounts', canonicalJson(values));
  }

  keep(holder: string, secrets: Secrets): Promise<void> {
    return this.keepAll([{ holder, secrets }]);
  }

  async keepAll(held: { holder: string; secrets: Secrets }[]): Promise<void> {
    const writes = held.flatMap(({ holder, secrets: { mounts, environment } }) =>
      [mounts, environment]
        .filter((values) => values !== undefined)
        .map((values) => ({
          updateOne: {
            filter: { holder, digest: this.digest(values) },
            update: { $set: { value: canonicalJson(values) } },
            upsert: true,
          },
        })),
    );
    if (writes.length > 0) await limitedWrite(this.secrets.bulkWrite(writes));
  }

  async read<T extends SecretMounts | SecretEnvironment = SecretMounts>(
    digest: string,
  ): Promise<T | undefined> {
    const found = await this.secrets.findOne({ digest });
    return found ? (JSON.parse(found.value) as T) : undefined;
  }

  async erase(holders: string[]): Promise<void> {
    await this.secrets.deleteMany({ holder: { $in: holders } });
  }
}
