import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Contents } from '@reprise/access';
import { BlockStore, MAX_BLOCK_BYTES } from '@reprise/blocks';
import { hashOnly } from '@reprise/client';
import { digestOf, EMPTY_HASH, type InputAddress, type ResolvedMount } from '@reprise/domain';
import {
  baseNameOf,
  FileTree,
  formatManifest,
  portableDataHash,
  relativePath,
  sizeOfBlock,
  sizeOfFile,
} from '@reprise/manifests';
import { bytesOfPieces, Repacking } from '../collections/repacking';

/** The work that one request may cause, in all of its mounts together. */
const MAX_MANIFEST_BYTES = 2 ** 20;
const MAX_LAYOUT_STEPS = 1_000_000;
const MAX_READ_BYTES = 32 * 2 ** 20;
const MAX_READS = 1000;

/** A file or folder of a collection. `name` is what a file is called at its target. */
interface Part {
  hash: string;
  path: string;
  name: string;
}

/** What is known of a part from its manifest alone. */
interface Estimate {
  /** The hash of just this part, in the blocks that it has now. */
  hash: string;
  layoutSteps: number;
  /** What has to be read to get the hash that an upload of it would have. */
  readBytes: number;
  reads: number;
}

/**
 * Gives each collection mount the address that it would have if `reprise put` had stored just what is
 * mounted. Nothing is stored. Past the limits on work, an address also depends on how the bytes fall into
 * blocks, or on the rest of the collection. Work is charged even if its answer is cached, so that
 * identical requests get identical addresses.
 */
@Injectable()
export class InputAddresses {
  private readonly estimates = new LRUCache<string, Estimate, Part>({
    max: 10_000,
    ignoreFetchAbort: true,
    fetchMethod: (_key, _stale, { context }) => this.estimate(context),
  });
  private readonly repackedHashes = new LRUCache<string, string, Part>({
    max: 10_000,
    ignoreFetchAbort: true,
    fetchMethod: (_key, _stale, { context }) => this.repackedHash(context),
  });

  constructor(
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
  ) {}

  /** By target. A mount that is left out keeps the address that it has. */
  async of(mounts: Record<string, ResolvedMount>): Promise<Record<string, InputAddress>> {
    const used = { manifestBytes: 0, layoutSteps: 0, readBytes: 0, reads: 0 };
    const parsed = new Set<string>();
    const addresses: Record<string, InputAddress> = {};
    for (const target of Object.keys(mounts).sort()) {
      const mount = mounts[target] as ResolvedMount;
      if (mount.kind !== 'collection' || mount.portable_data_hash === EMPTY_HASH) continue;
      const [hash, path] = [mount.portable_data_hash, relativePath(mount.path)];
      const isFile = async (): Promise<boolean> => (await this.contents.tree(hash)).files.has(path);
      // A further file of a collection is looked up by its name. A further folder takes another search.
      const manifestBytes = parsed.has(hash) && (await isFile()) ? 0 : sizeOfBlock(hash);
      if (used.manifestBytes + manifestBytes > MAX_MANIFEST_BYTES) continue;
      used.manifestBytes += manifestBytes;
      parsed.add(hash);

      const part = { hash, path, name: (await isFile()) ? baseNameOf(target) : '' };
      const key = digestOf(part);
      const estimate = await this.estimates.forceFetch(key, { context: part });
      let address = estimate.hash;
      if (used.readBytes + estimate.readBytes <= MAX_READ_BYTES && used.reads + estimate.reads <= MAX_READS) {
        used.readBytes += estimate.readBytes;
        used.reads += estimate.reads;
        address = await this.repackedHashes.forceFetch(key, { context: part });
      }
      addresses[target] = { portable_data_hash: address, ...(part.name && { path: `/${part.name}` }) };
      used.layoutSteps += estimate.layoutSteps;
      if (used.layoutSteps > MAX_LAYOUT_STEPS) break;
    }
    return addresses;
  }

  private async treeOf({ hash, path, name }: Part): Promise<FileTree> {
    return new FileTree().graft(await this.contents.tree(hash), path, name);
  }

  private async estimate(part: Part): Promise<Estimate> {
    const tree = await this.treeOf(part);
    const known = { hash: portableDataHash(formatManifest(tree)), layoutSteps: layoutStepsOf(tree) };
    if (known.layoutSteps > MAX_LAYOUT_STEPS) return { ...known, readBytes: Infinity, reads: Infinity };
    const pieces = (await Repacking.of(tree)).piecesToJoin;
    return { ...known, readBytes: sizeOfFile(pieces), reads: pieces.length };
  }

  private async repackedHash(part: Part): Promise<string> {
    const repacking = await Repacking.of(await this.treeOf(part));
    const repacked = await repacking.finish((pieces) =>
      hashOnly(() => bytesOfPieces(this.blocks, pieces), sizeOfFile(pieces)),
    );
    return portableDataHash(formatManifest(repacked));
  }
}

/** Repacking goes through a file's segments once for each block that it makes of the file. */
function layoutStepsOf(tree: FileTree): number {
  let steps = 0;
  for (const segments of tree.files.values())
    steps += segments.length * Math.ceil(sizeOfFile(segments) / MAX_BLOCK_BYTES);
  return steps;
}
