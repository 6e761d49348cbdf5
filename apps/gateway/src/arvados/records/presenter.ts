import { Injectable } from '@nestjs/common';
import { recordOf } from '@reprise/arvados';
import { BlockSigner, BlockStore } from '@reprise/blocks';
import {
  EMPTY_HASH,
  isObject,
  isTrashed,
  storedPartOf,
  timestampOf,
  type Collection,
  type Json,
  type JsonObject,
  type Kind,
  type Mount,
  type ResolvedMount,
  type State,
  type States,
} from '@reprise/domain';
import { inSlices } from '@reprise/limits';
import { mapLocatorsInSteps, sizeOfBlock } from '@reprise/manifests';
import type { Call } from '../../http/route';
import { isSelected, pick, type Selected } from './selection';

/** How much of a record comes from the block store: its manifest, or its large mounts. */
export function bytesFromBlocks(state: State, selected: string[] | undefined): number {
  if ('content' in state) return isSelected('manifest_text', selected) ? sizeOfBlock(state.content.hash) : 0;
  const holder = 'spec' in state ? state.spec : 'attributes' in state ? state.attributes : undefined;
  if (!holder || !('mounts' in holder) || !isSelected('mounts', selected)) return 0;
  return Object.values<Mount | ResolvedMount>(holder.mounts).reduce(
    (sum, mount) => sum + sizeOfBlock(storedPartOf(mount) ?? EMPTY_HASH),
    0,
  );
}

/** Completes a record with what depends on the reader, the clock or the block store. */
@Injectable()
export class Presenter {
  constructor(
    private readonly blocks: BlockStore,
    private readonly signer: BlockSigner,
  ) {}

  async present<K extends Kind>(
    call: Call,
    kind: K,
    state: States[K],
    selected?: string[],
  ): Promise<Selected<K>> {
    const record: JsonObject = recordOf(kind, state);
    if (isObject(record.mounts) && isSelected('mounts', selected))
      record.mounts = await this.withContent(record.mounts);
    if (kind === 'collection') {
      const collection = state as Collection;
      record.is_trashed = isTrashed(collection, timestampOf(Date.now()));
      if (isSelected('manifest_text', selected))
        record.manifest_text = await this.signedManifest(call, collection.content.hash);
    }
    return pick(record, selected) as Selected<K>;
  }

  async signedManifest({ caller }: Call, hash: string): Promise<string> {
    const now = Date.now();
    const sign = (address: string): string => this.signer.sign(address, caller.token, now);
    return inSlices(mapLocatorsInSteps(await this.blocks.readText(hash), sign));
  }

  /** The large parts of mounts are read back from the block store. One that `gc` has removed is null. */
  private async withContent(mounts: JsonObject): Promise<JsonObject> {
    const entries = Object.entries(mounts);
    for (const entry of entries) {
      const { stored, ...mount } = entry[1] as JsonObject;
      if (typeof stored !== 'string') continue;
      const text = (await this.blocks.has(stored)) ? await this.blocks.readText(stored) : null;
      const value = text === null || mount.kind === 'text' ? text : (JSON.parse(text) as Json);
      entry[1] = { ...mount, [mount.kind === 'outputs' ? 'requests' : 'content']: value };
    }
    return Object.fromEntries(entries);
  }
}
