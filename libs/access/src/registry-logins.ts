import type { Collection, Db, Filter } from 'mongodb';
import { invalid, timestampOf, type Image, type RegistryCredentials, type Timestamp } from '@reprise/domain';
import { Cipher, randomText } from '@reprise/platform';
import { DURABLY, limitedWrite } from '@reprise/read-models';

export const MAX_REGISTRY_LOGINS = 100;

/** What may be shown of a login. */
export interface LoginSummary {
  registry: string;
  /** Null for an identity token. */
  username: string | null;
  savedAt: Timestamp;
}

export interface RegistryLogin {
  user: string;
  registry: string;
  /** New each time that the login is saved. */
  version: string;
  credentials: RegistryCredentials;
}

/** A registry's answer to a user's login: the proof that the user may have the image. */
export interface ImageGrant {
  image: Image & { pullable: string };
  runsByDefault: boolean;
  /** When the registry last answered so, in milliseconds. */
  checkedAt: number;
}

interface StoredLogin extends LoginSummary {
  _id: string;
  version: string;
  encrypted: string;
}

interface StoredGrant extends ImageGrant {
  _id: string;
  registry: string;
  /** That of the login. A grant that is written while its login is erased or replaced does not count. */
  version: string;
}

const idOf = (user: string, name: string): string => `${user} ${name}`;

/** All ids of one user, as a range. */
const ownedBy = (user: string): Filter<{ _id: string }> => ({ _id: { $gt: `${user} `, $lt: `${user}!` } });

/** Users' credentials for registries, and the images that those have opened. Kept beside the log, to be erasable. */
export class RegistryLogins {
  private readonly logins: Collection<StoredLogin>;
  private readonly grants: Collection<StoredGrant>;
  private readonly cipher: Cipher;

  constructor(db: Db, secretKey: string) {
    this.logins = db.collection('registry_logins', DURABLY);
    this.grants = db.collection('image_grants', DURABLY);
    this.cipher = new Cipher(secretKey, 'registry login');
  }

  /** Replaces the user's login for the registry, and ends what the earlier one had opened. */
  async save(user: string, registry: string, credentials: RegistryCredentials): Promise<LoginSummary> {
    const others = (await this.list(user)).filter((login) => login.registry !== registry);
    if (others.length >= MAX_REGISTRY_LOGINS)
      throw invalid('registry', `would pass the limit of ${MAX_REGISTRY_LOGINS} logins for each user`);
    const summary = { registry, username: credentials.username ?? null, savedAt: timestampOf(Date.now()) };
    const stored = {
      ...summary,
      version: randomText(20),
      encrypted: this.cipher.encrypt(JSON.stringify(credentials)),
    };
    await limitedWrite(this.logins.replaceOne({ _id: idOf(user, registry) }, stored, { upsert: true }));
    await limitedWrite(
      this.grants.deleteMany({ ...ownedBy(user), registry, version: { $ne: stored.version } }),
    );
    return summary;
  }

  /** Undefined if the user had no such login. */
  async erase(user: string, registry: string): Promise<LoginSummary | undefined> {
    const erased = await limitedWrite(this.logins.findOneAndDelete({ _id: idOf(user, registry) }));
    await limitedWrite(this.grants.deleteMany({ ...ownedBy(user), registry }));
    return erased ? summaryOf(erased) : undefined;
  }

  async list(user: string): Promise<LoginSummary[]> {
    const found = this.logins.find(ownedBy(user), { projection: { encrypted: 0 }, sort: { _id: 1 } });
    return (await found.toArray()).map(summaryOf);
  }

  async find(user: string, registry: string): Promise<RegistryLogin | undefined> {
    const found = await this.logins.findOne({ _id: idOf(user, registry) });
    const text = found && this.cipher.decrypt(found.encrypted);
    if (!found || !text) return undefined;
    return { user, registry, version: found.version, credentials: JSON.parse(text) as RegistryCredentials };
  }

  /** Remembers what `names` mean for the login's user. */
  async grant({ user, registry, version }: RegistryLogin, names: string[], grant: ImageGrant): Promise<void> {
    const replacement = { ...grant, registry, version };
    const writes = [...new Set(names)].map((name) => ({
      replaceOne: { filter: { _id: idOf(user, name) }, replacement, upsert: true },
    }));
    await limitedWrite(this.grants.bulkWrite(writes));
  }

  /** Undefined too once the login that the grant came from is gone. */
  async findGrant(
    user: string,
    name: string,
  ): Promise<{ grant: ImageGrant; login: RegistryLogin } | undefined> {
    const found = await this.grants.findOne({ _id: idOf(user, name) });
    const login = found && (await this.find(user, found.registry));
    if (!found || login?.version !== found.version) return undefined;
    const { image, runsByDefault, checkedAt } = found;
    return { grant: { image, runsByDefault, checkedAt }, login };
  }
}

const summaryOf = ({ registry, username, savedAt }: LoginSummary): LoginSummary => ({
  registry,
  username,
  savedAt,
});
