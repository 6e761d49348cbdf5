import { createHmac } from 'node:crypto';
import { sameSecret } from '@reprise/platform';

export const SIGNATURE_SECONDS = 14 * 24 * 3600;

/** Expiries are rounded down to this share of the lifetime, which by default is a day. */
const STEPS_PER_LIFETIME = 14;

/** The last second that eight hexadecimal digits can name. */
const LATEST_EXPIRY = 0xffffffff;

export type SignatureStatus = 'valid' | 'expired' | 'invalid';

/** Proof that the holder of one token was allowed to read a block. Knowing its address is not enough. */
export class BlockSigner {
  constructor(
    private readonly key: string,
    readonly lifetimeSeconds = SIGNATURE_SECONDS,
  ) {}

  /** `md5+size+Asignature@expiry`, for the token with this UUID. */
  sign(address: string, token: string, now = Date.now()): string {
    const expiry = this.expiryAt(now).toString(16).padStart(8, '0');
    return `${address}+A${this.mac(address, token, expiry)}@${expiry}`;
  }

  check(locator: string, token: string, now = Date.now()): SignatureStatus {
    const [, address, mac, expiry] =
      /^([0-9a-f]{32}\+\d+)(?:\+[B-Z][^+]*)*\+A([0-9a-f]{40})@([0-9a-f]{8})(?:\+|$)/.exec(locator) ?? [];
    if (!address || !mac || !expiry || !sameSecret(mac, this.mac(address, token, expiry))) return 'invalid';
    return parseInt(expiry, 16) * 1000 < now ? 'expired' : 'valid';
  }

  /**
   * Arvados's SDK takes two locators for one block only if their signatures are equal too, so a collection's
   * hash would depend on the seconds in which its equal blocks were stored. Rounding gives them one
   * signature. The rounding is down, because garbage collection counts on no signature outliving the lifetime.
   */
  private expiryAt(now: number): number {
    const lifetime = Math.floor(this.lifetimeSeconds);
    const step = Math.max(Math.floor(lifetime / STEPS_PER_LIFETIME), 1);
    return Math.min(Math.floor(now / 1000 / step) * step + lifetime, LATEST_EXPIRY);
  }

  private mac(address: string, token: string, expiry: string): string {
    return createHmac('sha1', this.key).update(`block\0${address}@${token}@${expiry}`).digest('hex');
  }
}
