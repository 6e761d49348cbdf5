import { uuidOf } from '@reprise/domain';
import { keyedHash } from '@reprise/platform';

const TAIL = 15;

/**
 * The scopes of the tokens that come with a lock. A `container` token acts as the container's user. The other
 * two are for executors, and act as no user: `staging` reads the container's inputs and stores blocks, and
 * `upload` only stores blocks.
 */
export const LOCK_SCOPES = ['container', 'staging', 'upload'] as const;

export type LockScope = (typeof LOCK_SCOPES)[number];

/**
 * Makes and reads bearer tokens. A secret starts with the last part of its token's UUID, so a bare
 * secret finds its record with no index. The log keeps only `digest`.
 */
export class Tokens {
  constructor(
    private readonly key: string,
    private readonly cluster: string,
  ) {}

  /** `nonce` is random. It must not enter an event, because with the key it would give the secret. */
  mint(nonce: string): { uuid: string; secret: string } {
    const secret = [...keyedHash(this.key, 'new token', nonce)].reverse().join('');
    return { uuid: this.uuidOf(secret), secret };
  }

  uuidOf(secret: string): string {
    return uuidOf(this.cluster, 'token', secret.slice(0, TAIL));
  }

  digest(secret: string): string {
    return keyedHash(this.key, 'token', secret);
  }

  /** A container's token is derived from its lock, so it is stored nowhere and dies with the lock. */
  containerSecret(container: string, auth: string, scope: LockScope = 'container'): string {
    return keyedHash(this.key, `${scope} token`, `${container}/${auth}`);
  }

  containerToken(container: string, auth: string, scope: LockScope): string {
    return `v2/${auth}/${this.containerSecret(container, auth, scope)}/${container}`;
  }
}
