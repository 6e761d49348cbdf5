import { LRUCache } from 'lru-cache';
import type { BlockStore } from '@reprise/blocks';
import { readable, type Lookups } from '@reprise/decisions';
import {
  EMPTY_HASH,
  inputHashes,
  isHash,
  isTrashed,
  Keys,
  mayRead,
  notFound,
  timestampOf,
  type Caller,
  type Container,
} from '@reprise/domain';
import type { Journal } from '@reprise/event-log';
import { inSlices } from '@reprise/limits';
import { parseManifestInSteps, sizeOfBlock, type FileTree } from '@reprise/manifests';
import { Batcher } from '@reprise/platform';

const CACHED_BYTES = 64 * 2 ** 20;
const BYTES_PER_ENTRY = 100;

/** Loads file trees by portable data hash, and checks who may read them. Knowing a hash grants nothing. */
export class Contents {
  private readonly trees = new LRUCache<string, FileTree>({
    maxSize: CACHED_BYTES,
    sizeCalculation: (tree, hash) =>
      sizeOfBlock(hash) + (tree.entries + 2) * BYTES_PER_ENTRY + tree.pathCharacters,
  });
  /** The last tree that was too large for the cache, so that a request's many mounts of it parse it once. */
  private oversized?: { hash: string; tree: FileTree };
  private readonly loads = new Batcher<null, FileTree>((_, hash) => this.load(hash));

  constructor(
    private readonly blocks: BlockStore,
    private readonly journal: Journal,
    private readonly lookups: Lookups,
  ) {}

  /**
   * The hash that a UUID or a hash stands for, if the caller may read it and it is out of the trash.
   * The content is renewed, so that it is still there when an event comes to name it.
   */
  async resolve(caller: Caller, id: string): Promise<string> {
    const hash = await this.hashOf(caller, id);
    if (!(await this.blocks.renew(hash))) throw notFound(`The content of the collection ${id}`);
    return hash;
  }

  private async hashOf(caller: Caller, id: string): Promise<string> {
    if (isHash(id)) {
      if (await this.mayRead(caller, id)) return id;
    } else {
      const collection = await readable(this.journal, caller, 'collection', id);
      if (!isTrashed(collection, timestampOf(Date.now()))) return collection.content.hash;
    }
    throw notFound(`The collection ${id}`);
  }

  /**
   * A caller may read content through its own collection, as a container's result, or as an input of the
   * calling container.
   */
  async mayRead(caller: Caller, hash: string): Promise<boolean> {
    if (hash === EMPTY_HASH) return true;
    const self = caller.container ? await this.journal.load('container', caller.container) : undefined;
    if (self && (inputHashes(self.spec).includes(hash) || self.output?.hash === hash)) return true;
    if (await this.lookups.holding(this.journal, hash, timestampOf(Date.now()), caller)) return true;

    const yields = (container: Container): boolean =>
      container.output?.hash === hash || container.log?.hash === hash;
    const producer = await this.lookups.any(this.journal, {
      kind: 'container',
      key: Keys.result(hash),
      find: (finder) => finder.containersYielding(hash, caller),
      test: (container) => yields(container) && !container.reclaimed && mayRead(caller, container),
    });
    return producer !== undefined;
  }

  manifest(hash: string): Promise<string> {
    return this.blocks.readText(hash);
  }

  /** The tree is shared between callers: do not change it. */
  async tree(hash: string): Promise<FileTree> {
    return this.cached(hash) ?? this.loads.add(hash, null);
  }

  private cached(hash: string): FileTree | undefined {
    return this.oversized?.hash === hash ? this.oversized.tree : this.trees.get(hash);
  }

  private async load(hash: string): Promise<FileTree> {
    const tree = this.cached(hash) ?? (await inSlices(parseManifestInSteps(await this.manifest(hash))));
    if (!this.trees.set(hash, tree).has(hash)) this.oversized = { hash, tree };
    return tree;
  }
}
