import { Injectable } from '@nestjs/common';
import { Contents, foldersOf } from '@reprise/access';
import { BlockStore, MAX_BLOCK_BYTES } from '@reprise/blocks';
import {
  describeLimit,
  invalid,
  member,
  type Limit,
  type Mount,
  type OutputMount,
  type OutputsMount,
  type ResolvedMount,
} from '@reprise/domain';
import { linesInFolder, relativePath, sortPaths } from '@reprise/manifests';
import { Batcher, inParallel } from '@reprise/platform';
import { withoutDefaults } from './defaults';

/** For all of one request's `outputs` mounts together. */
const MAX_MANIFESTS: Limit = { most: MAX_BLOCK_BYTES, unit: 'bytes' };
const READS_AT_ONCE = 8;

/** What is left of `MAX_MANIFESTS`. */
interface Budget {
  bytes: number;
}

/** Gives the portable data hash of a request's output, or throws a refusal that names `field`. */
export type OutputOf = (request: string, field: string) => Promise<string> | string;

/** Turns `output` and `outputs` mounts into the collection mounts that a client could have written by hand. */
@Injectable()
export class OutputMounts {
  /** A merge may hold a manifest of the largest size in memory, so each user has one at a time. */
  private readonly merges = new Batcher<() => Promise<string>, string>(([merge]) => merge!(), 1);

  constructor(
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
  ) {}

  /** Leaves out mounts of other kinds. Whoever supplies `outputOf` has checked that `user` may read the outputs. */
  async resolve(
    user: string,
    mounts: Record<string, Mount>,
    outputOf: OutputOf,
  ): Promise<Record<string, ResolvedMount>> {
    const resolved: Record<string, ResolvedMount> = {};
    const budget = { bytes: MAX_MANIFESTS.most };
    for (const [target, mount] of Object.entries(mounts)) {
      if (mount.kind === 'output') resolved[target] = await this.output(target, mount, outputOf);
      if (mount.kind === 'outputs') {
        const hash = await this.merges.add(user, () => this.merge(target, mount, outputOf, budget));
        const { exclude_from_output } = mount;
        resolved[target] = withoutDefaults({
          kind: 'collection',
          portable_data_hash: hash,
          exclude_from_output,
        });
      }
    }
    return resolved;
  }

  private async output(target: string, mount: OutputMount, outputOf: OutputOf): Promise<ResolvedMount> {
    const { request, writable, exclude_from_output } = mount;
    const field = member('mounts', target);
    const hash = await outputOf(request, `${field}.request`);
    const path = relativePath(mount.path);
    const found = path === '' ? 'folder' : (await this.contents.tree(hash)).kindOf(path);
    if (!found)
      throw invalid(`${field}.path`, `${JSON.stringify(mount.path)} is not in the output of ${request}`);
    if (target === 'stdin' && found !== 'file')
      throw invalid(`${field}.path`, 'must name a file, to be standard input');
    return withoutDefaults({
      kind: 'collection',
      portable_data_hash: hash,
      path: path && `/${path}`,
      writable,
      exclude_from_output,
    });
  }

  /**
   * Stores the manifest of a folder with a subfolder for each output. In the normal form a subfolder's lines are
   * together and depend on nothing else, so the outputs' manifests need only be put in order, and not be parsed.
   */
  private async merge(
    target: string,
    mount: OutputsMount,
    outputOf: OutputOf,
    budget: Budget,
  ): Promise<string> {
    const field = `${member('mounts', target)}.requests`;
    const requests = await foldersOf(mount, this.blocks);
    const parts: string[] = [];
    await inParallel(sortPaths(Object.keys(requests)).entries(), READS_AT_ONCE, async ([index, folder]) => {
      const output = await outputOf(requests[folder] as string, member(field, folder));
      let part = '';
      for (const line of linesInFolder(await this.contents.manifest(output), folder)) {
        budget.bytes -= Buffer.byteLength(line);
        if (budget.bytes < 0)
          throw invalid(
            field,
            `the outputs' manifests together are larger than ${describeLimit(MAX_MANIFESTS)}`,
          );
        part += line;
      }
      parts[index] = part;
    });
    const hash = await this.blocks.putText(parts.join(''));
    // An executor has to be able to read it, and a manifest that is small enough may still describe too much.
    await this.contents.tree(hash);
    return hash;
  }
}
