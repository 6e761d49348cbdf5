import type { Secrets, SecretStore } from '@reprise/access';
import { isEmpty, type RequestAttributes } from '@reprise/domain';

export interface HashedSecrets {
  /** What the log has in place of the secrets. An attribute that was not sent is left out. */
  hashed: Partial<Pick<RequestAttributes, 'secret_mounts' | 'secret_environment'>>;
  /** The values to keep, if there are any. */
  secrets?: Secrets;
}

export function hashSecrets(sent: Secrets, store: SecretStore): HashedSecrets {
  const [mounts, environment] = [unlessEmpty(sent.mounts), unlessEmpty(sent.environment)];
  const hashed: HashedSecrets['hashed'] = {};
  if (sent.mounts)
    hashed.secret_mounts = mounts
      ? { digest: store.digest(mounts), targets: Object.keys(mounts).sort() }
      : null;
  if (sent.environment)
    hashed.secret_environment = environment
      ? { digest: store.digest(environment), names: Object.keys(environment).sort() }
      : null;
  return { hashed, secrets: (mounts ?? environment) && { mounts, environment } };
}

const unlessEmpty = <T extends object>(values: T | undefined): T | undefined =>
  values && !isEmpty(values) ? values : undefined;
