import { unescape } from 'node:querystring';
import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import {
  canonicalJson,
  EMPTY_HASH,
  invalid,
  isEmpty,
  isRefusal,
  member,
  mountsOutput,
  type BlockReference,
  type Caller,
  type CollectionMount,
  type Mount,
  type FixedInputs,
  type ResolvedMount,
} from '@reprise/domain';
import { relativePath } from '@reprise/manifests';
import { memoized, Settings } from '@reprise/platform';
import { GitResolver } from '../storage/git/git-resolver';
import { withoutDefaults } from './defaults';
import { checkKeepMounts } from './keep-mounts';

/** Resolves what mounts name. Each name is resolved once, and then means the same content wherever it is used. */
export interface MountSources {
  collection(id: string): Promise<string>;
  git: GitResolver['resolve'];
}

/** Resolves mounts to content addresses, in the canonical form from which the fingerprint is made. */
@Injectable()
export class MountResolver {
  private readonly hasKeep: boolean;

  constructor(
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
    private readonly git: GitResolver,
    settings: Settings,
  ) {
    this.hasKeep = settings.optional('REPRISE_ARV_MOUNT') !== undefined;
  }

  /** Protects inputs from garbage collection, just before an event names them. */
  async renew(inputs: BlockReference[]): Promise<void> {
    for (const address of new Set(inputs.map((input) => input.address))) {
      if (!(await this.blocks.renew(address))) throw invalid('mounts', `${address} is no longer stored`);
    }
  }

  sourcesFor(caller: Caller): MountSources {
    return {
      collection: memoized((id: string) => this.contents.resolve(caller, id)),
      git: memoized(this.git.resolve.bind(this.git), (mount) => canonicalJson(mount)),
    };
  }

  /** Leaves out the outputs of other requests, which may not exist yet. */
  async resolve(
    caller: Caller,
    mounts: Record<string, Mount>,
    sources = this.sourcesFor(caller),
  ): Promise<Omit<FixedInputs, 'image'>> {
    const refusal = checkKeepMounts(mounts, this.hasKeep);
    if (refusal) throw refusal;
    const resolved: Record<string, ResolvedMount> = {};
    const older: Record<string, ResolvedMount[]> = {};
    for (const [target, mount] of Object.entries(mounts)) {
      if (mountsOutput(mount)) continue;
      const field = member('mounts', target);
      if (mount.kind === 'git_tree') {
        const found = await sources.git(mount, field);
        resolved[target] = found.newest;
        if (found.older.length > 0) older[target] = found.older;
        continue;
      }
      resolved[target] =
        mount.kind === 'collection' ? await this.collection(target, mount, sources) : withoutDefaults(mount);
    }
    return { mounts: resolved, ...(!isEmpty(older) && { older }) };
  }

  private async collection(
    target: string,
    mount: CollectionMount,
    sources: MountSources,
  ): Promise<ResolvedMount> {
    const field = member('mounts', target);
    // With both, the UUID is advisory.
    const id = mount.portable_data_hash ?? mount.uuid ?? EMPTY_HASH;
    const hash = await sources.collection(id).catch((error: unknown) => {
      if (!isRefusal(error, 'not-found')) throw error;
      throw invalid(
        `${field}.${id === mount.uuid ? 'uuid' : 'portable_data_hash'}`,
        `the collection ${id} was not found`,
      );
    });

    const given = relativePath(mount.path);
    const tree = given === '' ? undefined : await this.contents.tree(hash);
    // The CWL runner sends the path of a folder as it is in a URL.
    const path = !tree || tree.kindOf(given) ? given : unescape(given);
    const found = tree ? tree.kindOf(path) : 'folder';
    if (!found)
      throw invalid(`${field}.path`, `${JSON.stringify(mount.path)} is not in the collection ${id}`);
    if (target === 'stdin' && found !== 'file')
      throw invalid(`${field}.path`, 'must name a file, to be standard input');
    const { writable, exclude_from_output } = mount;
    return withoutDefaults({
      kind: 'collection',
      portable_data_hash: hash,
      path: path && `/${path}`,
      writable,
      exclude_from_output,
    });
  }
}
