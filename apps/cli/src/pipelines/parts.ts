import { isTransient } from '@reprise/client';
import { isRefusal, MAX_BATCH_REQUESTS } from '@reprise/domain';

/** How much one call may hold. */
export interface PartLimits {
  entries: number;
  bytes: number;
  /** JSON values. */
  values: number;
}

/** Below a gateway's default limits, with room for what a preview adds: a hash for each name that it refers to. */
export const PART_LIMITS: PartLimits = {
  entries: MAX_BATCH_REQUESTS.most,
  bytes: 16 * 2 ** 20,
  values: 290_000,
};

/** Consecutive entries, and the index of the first. */
export interface Part<Entry> {
  start: number;
  entries: Entry[];
  bytes: number;
}

/** A list whose entries are made when they are needed, because all of them together may be very large. */
export interface Entries<Entry> {
  length: number;
  at(index: number): Entry;
  /** The error for an entry that the stack has refused. */
  refusalOf(index: number, cause: string): Error;
}

function valuesIn(value: unknown): number {
  if (typeof value !== 'object' || value === null) return value === undefined ? 0 : 1;
  // The gateway counts an empty list or map as two.
  return 1 + (Object.values(value).reduce<number>((sum, member) => sum + valuesIn(member), 0) || 1);
}

/** As many entries from `start` as fit the limits, and at least one. */
export function partFrom<Entry>(all: Entries<Entry>, start: number, limits: PartLimits): Part<Entry> {
  const entries: Entry[] = [];
  let [bytes, values] = [0, 0];
  while (start + entries.length < all.length && entries.length < limits.entries) {
    const entry = all.at(start + entries.length);
    const size = Buffer.byteLength(JSON.stringify(entry)) + 1;
    values += valuesIn(entry);
    if (entries.length > 0 && (bytes + size > limits.bytes || values > limits.values)) break;
    entries.push(entry);
    bytes += size;
  }
  return { start, entries, bytes };
}

/** Sends all entries in order, one part at a time. If the operator allows less in a body, the parts get smaller. */
export async function sendInParts<Entry>(
  all: Entries<Entry>,
  send: (part: Part<Entry>) => Promise<void>,
  limits = PART_LIMITS,
): Promise<void> {
  for (let start = 0; start < all.length;) {
    const part = partFrom(all, start, limits);
    try {
      await send(part);
      start += part.entries.length;
    } catch (error) {
      const bodyTooLarge = isRefusal(error, 'too-large') && error.message.startsWith('body:');
      if (!bodyTooLarge || part.entries.length === 1) throw blamed(error, all, part);
      limits = { ...limits, bytes: part.bytes / 2 };
    }
  }
}

/** The stack names an entry by its index in the part, which means nothing to the user. */
function blamed<Entry>(error: unknown, all: Entries<Entry>, { start }: Part<Entry>): unknown {
  if (!isRefusal(error) || isTransient(error)) return error;
  const [, index, cause = ''] = /^requests\[(\d+)\](?:\.|: )?(.*)$/s.exec(error.message) ?? [];
  return index === undefined ? error : all.refusalOf(start + Number(index), cause);
}
