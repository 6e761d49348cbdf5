import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { BlockStore, listedIn } from '@reprise/blocks';
import { pack, type LocalFile } from '@reprise/client';
import { FileTree, formatManifest } from '@reprise/manifests';
import { Batcher, Settings } from '@reprise/platform';
import { extractBlobs } from './blobs';
import { GitFailure, type Git } from './git';
import { checkOut, parseListing, type Checkout } from './listing';
import { Mirrors } from './mirrors';
import type { GitObject } from './revisions';

/** The kernel does not follow a link whose text is longer than this. */
const MAX_LINK_BYTES = 4095;

/** Turns git trees and blobs into stored content. The same object always gets the same portable data hash. */
@Injectable()
export class TreeStore {
  private readonly maxBytes: number;
  private readonly hashes = new LRUCache<string, string>({ max: 10_000 });
  /** Requests that arrive together share one packing. */
  private readonly packings = new Batcher<[Git, GitObject], string>(([first]) =>
    this.ensure(...(first as [Git, GitObject])),
  );

  constructor(
    private readonly blocks: BlockStore,
    private readonly mirrors: Mirrors,
    settings: Settings,
  ) {
    this.maxBytes = settings.bytes('REPRISE_GIT_MAX_BYTES', 4 * 2 ** 30);
  }

  store(git: Git, object: GitObject): Promise<string> {
    return this.packings.add(object.id, [git, object]);
  }

  private async ensure(git: Git, object: GitObject): Promise<string> {
    const known = this.hashes.get(object.id);
    if (known && (await this.renew(known))) return known;
    const hash = await this.mirrors.withScratch((scratch) => this.pack(git, object, scratch));
    this.hashes.set(object.id, hash);
    return hash;
  }

  /** No collection holds a tree, so `gc` may have removed any of it since it was packed. */
  private async renew(hash: string): Promise<boolean> {
    for (const address of [hash, ...((await listedIn(this.blocks, hash)) ?? [])]) {
      if (!(await this.blocks.renew(address))) return false;
    }
    return true;
  }

  private async pack(git: Git, { type, id }: GitObject, scratch: string): Promise<string> {
    const { files, folders } = type === 'tree' ? await listTree(git, id, scratch) : await listBlob(git, id);
    const local = new Map<string, LocalFile>();
    let bytes = 0;
    for (const [name, blob] of files) {
      local.set(name, { source: path.join(scratch, blob.id), size: blob.size });
      bytes += blob.size;
    }
    if (bytes > this.maxBytes)
      throw new GitFailure(`it has ${bytes} bytes, and REPRISE_GIT_MAX_BYTES allows ${this.maxBytes}`);

    await extractBlobs(git, files.values(), scratch);
    const tree = new FileTree();
    for (const folder of folders) tree.addFolder(folder);
    await pack(local, (read) => this.blocks.put(read()), tree);
    return this.blocks.putText(formatManifest(tree));
  }
}

async function listTree(git: Git, id: string, scratch: string): Promise<Checkout> {
  const { root, links } = parseListing(await git.bytes(['ls-tree', '-r', '-t', '-l', '-z', id]));
  const followed = links.filter(({ size }) => size <= MAX_LINK_BYTES);
  if (followed.length > 0) await extractBlobs(git, followed, scratch);
  const targets = new Map<string, string>();
  for (const link of followed) targets.set(link.id, await fs.readFile(path.join(scratch, link.id), 'utf8'));
  return checkOut(root, targets);
}

/** A blob has no name of its own, and its content must not depend on the one that it had. */
async function listBlob(git: Git, id: string): Promise<Checkout> {
  const size = Number(await git.text(['cat-file', '-s', id]));
  return { files: new Map([[id, { id, size }]]), folders: [] };
}
