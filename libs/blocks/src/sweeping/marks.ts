import { EMPTY_HASH, isRefusal, mentionsIn, type BlockReference } from '@reprise/domain';
import type { BlockStore } from '../store/block-store';

/** In a stored manifest, an address has a space on both sides, and no hints. */
const LISTED = / ([0-9a-f]{32}\+[1-9]\d{0,14})(?= )/g;
const LONGEST_LISTED = 50;

async function startsAsManifest(store: BlockStore, address: string): Promise<boolean> {
  let start = '';
  for await (const chunk of store.read(address, { offset: 0, length: 2 })) start += chunk.toString('latin1');
  return start === '. ' || start === './';
}

/** The blocks that a block lists: none if it is no manifest, and undefined if it is not stored. */
export async function listedIn(store: BlockStore, address: string): Promise<Set<string> | undefined> {
  const listed = new Set<string>();
  try {
    if (!(await startsAsManifest(store, address))) return listed;
    let carried = '';
    for await (const chunk of store.read(address)) {
      const text = carried + chunk.toString('latin1');
      // Copied, because a slice of a string keeps the whole of it in memory.
      for (const [, found = ''] of text.matchAll(LISTED)) listed.add(Buffer.from(found).toString());
      carried = text.slice(-LONGEST_LISTED);
    }
    return listed;
  } catch (error) {
    if (isRefusal(error, 'not-found')) return undefined;
    throw error;
  }
}

/** What a block of JSON mentions: nothing, if it is not stored. */
async function mentionedIn(store: BlockStore, address: string): Promise<BlockReference[]> {
  try {
    return mentionsIn(await store.readText(address));
  } catch (error) {
    if (isRefusal(error, 'not-found')) return [];
    throw error;
  }
}

/** The mark phase of garbage collection: the blocks that holdings name, directly or through a manifest. */
export class Marks {
  /** The blocks that must be in the store, including any manifest that is missing from it. */
  readonly required = new Set<string>();
  /** The blocks that are kept if they are in the store. This can overlap with `required`. */
  readonly mentioned = new Set<string>();
  /** The manifests that have been read, so that each is read once. */
  private readonly expanded = { manifest: new Set<string>(), mention: new Set<string>() };

  constructor(private readonly store: BlockStore) {}

  has(address: string): boolean {
    return this.required.has(address) || this.mentioned.has(address);
  }

  async add(holdings: Iterable<BlockReference>): Promise<void> {
    for (const { address, as } of holdings) {
      if (as === 'document') await this.add(await mentionedIn(this.store, address));
      if (address === EMPTY_HASH || this.expanded.manifest.has(address)) continue;
      const marked = as === 'mention' ? this.mentioned : this.required;
      marked.add(address);
      if (as === 'block' || as === 'document' || this.expanded[as].has(address)) continue;
      const listed = await listedIn(this.store, address);
      if (listed) this.expanded[as].add(address);
      for (const block of listed ?? []) marked.add(block);
    }
  }
}
