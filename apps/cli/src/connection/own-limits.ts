import type { Api } from '@reprise/client';
import { defaultPriority, isRefusal, refuseStorage } from '@reprise/domain';
import type { UserLimitsRecord } from '@reprise/replies';

/** A smaller upload is left to the gateway to refuse, which saves a call. */
const LARGE_UPLOAD_BYTES = 8 * 2 ** 20;

/** Undefined if the gateway is of a release that has no limits. */
async function ownLimits(api: Api, use: boolean): Promise<UserLimitsRecord | undefined> {
  try {
    return await api.http.json<UserLimitsRecord>('GET', '/v1/users/current/limits', { query: { use } });
  } catch (error) {
    if (isRefusal(error, 'not-found')) return undefined;
    throw error;
  }
}

/** `usual`, or the caller's highest priority if that is lower. */
export async function allowedPriority(api: Api, usual: number): Promise<number> {
  return defaultPriority(usual, {
    maxPriority: (await ownLimits(api, false))?.limits.max_priority ?? undefined,
  });
}

/** Refuses an upload that would stop halfway, and leave its first blocks counting against the storage limit. */
export async function checkStorage(api: Api, bytes: number): Promise<void> {
  if (bytes < LARGE_UPLOAD_BYTES) return;
  const limit = (await ownLimits(api, false))?.limits.storage;
  if (typeof limit !== 'number') return;
  const { username = '', use } = (await ownLimits(api, true)) ?? {};
  if (!use) return;
  // Unsaved blocks may be of an earlier try at this upload, and would then count only once.
  const collections = use.storage - use.storage_unsaved;
  if (collections + bytes <= limit) return;
  const parts = { collections, trashed: use.storage_trashed, unsaved: use.storage_unsaved };
  throw refuseStorage({ username, limit, use: parts, added: bytes });
}
