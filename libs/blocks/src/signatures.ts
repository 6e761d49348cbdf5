import { createHmac } from 'node:crypto';
import { sameSecret } from '@reprise/platform';

export const SIGNATURE_SECONDS = 14 * 24 * 3600;

export type Verdict = 'valid' | 'expired' | 'invalid';

/** Proof that the holder of one token was allowed to read a block. Knowing its address is not enough. */
export class BlockSigner {
  constructor(
    private readonly key: string,
    readonly lifetimeSeconds = SIGNATURE_SECONDS,
  ) {}

  /** `md5+size+Asignature@expiry`, for the token with this UUID. */
  sign(address: string, token: string, now = Date.now()): string {
    const expiry = (Math.floor(now / 1000) + this.lifetimeSeconds).toString(16).padStart(8, '0');
    return `${address}+A${this.mac(address, token, expiry)}@${expiry}`;
  }

  check(locator: string, token: string, now = Date.now()): Verdict {
    const [, address, mac, expiry] =
      /^([0-9a-f]{32}\+\d+)(?:\+[B-Z][^+]*)*\+A([0-9a-f]{40})@([0-9a-f]{8})(?:\+|$)/.exec(locator) ?? [];
    if (!address || !mac || !expiry || !sameSecret(mac, this.mac(address, token, expiry))) return 'invalid';
    return parseInt(expiry, 16) * 1000 < now ? 'expired' : 'valid';
  }

  private mac(address: string, token: string, expiry: string): string {
    return createHmac('sha1', this.key).update(`block\0${address}@${token}@${expiry}`).digest('hex');
  }
}
