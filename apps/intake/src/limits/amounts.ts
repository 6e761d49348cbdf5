import { checkLimit, type Limit, type RequestAttributes } from '@reprise/domain';
import type { Limits, SecretMounts } from '@reprise/runtime';

/** They travel in messages only, and never by way of the block store. */
const MAX_SECRETS: Limit = { most: 256 * 2 ** 10, unit: 'bytes' };

/** Checks what one create or update brings, whichever front door it came through. */
export function checkAmounts(
  limits: Limits,
  { mounts, secret_mounts: hidden, filters }: RequestAttributes,
  secrets: SecretMounts | undefined,
): void {
  checkLimit('mounts', Object.keys(mounts).length + (hidden?.targets.length ?? 0), limits.mounts);
  checkLimit('filters', filters.length, limits.filters);
  if (secrets) checkLimit('secret_mounts', Buffer.byteLength(JSON.stringify(secrets)), MAX_SECRETS);
}
