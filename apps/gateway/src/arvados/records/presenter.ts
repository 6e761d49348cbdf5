import { Injectable } from '@nestjs/common';
import { COLUMNS, names, RECORD_KINDS, recordOf } from '@reprise/arvados';
import { BlockSigner, BlockStore } from '@reprise/blocks';
import {
  invalid,
  isLiteral,
  isObject,
  isTrashed,
  kindOf,
  timestampOf,
  type Collection,
  type Json,
  type JsonObject,
  type Kind,
  type Link,
  type Mount,
  type ResolvedMount,
  type State,
  type States,
} from '@reprise/domain';
import { inSlices } from '@reprise/limits';
import { mapLocatorsInSteps, sizeOfBlock } from '@reprise/manifests';
import type { Call } from '../../http/call';

/** What records have beside their columns. */
const OTHER_ATTRIBUTES: { [K in Kind]?: string[] } = {
  request: ['mounts', 'filters', 'output_glob', 'output_storage_classes', 'retry_on', 'cumulative_cost'],
  container: [
    'mounts',
    'output_glob',
    'out_of_memory',
    'not_reusable_reason',
    'cancel_cause',
    'forgotten',
    'cost',
    'subrequests_cost',
  ],
  collection: [
    'manifest_text',
    'is_trashed',
    'version',
    'current_version_uuid',
    'replication_confirmed',
    'storage_classes_confirmed',
  ],
  link: ['head_kind', 'tail_kind'],
  user: ['is_active'],
  token: ['scopes'],
  executor: ['capacity', 'partitions'],
};

export function attributeNames(kind: Kind): string[] {
  return [
    'kind',
    'etag',
    'modified_by_client_uuid',
    ...Object.keys(COLUMNS[kind]),
    ...(OTHER_ATTRIBUTES[kind] ?? []),
  ];
}

/** The call's `select`. Read it before changing anything, so that a bad one changes nothing. */
export function selectionOf(call: Call, kind: Kind): string[] | undefined {
  const selected = call.parameter('select', names);
  const unknown = selected?.find((name) => !attributeNames(kind).includes(name));
  if (unknown !== undefined) throw invalid('select', `a ${kind} has no attribute "${unknown}"`);
  return selected?.length ? selected : undefined;
}

export const pick = (record: JsonObject, selected: string[] | undefined): JsonObject =>
  selected ? Object.fromEntries(['kind', ...selected].map((name) => [name, record[name] ?? null])) : record;

/** How much of a record comes from the block store: its manifest, or its large `json` and `text` mounts. */
export function bytesFromBlocks(state: State, selected: string[] | undefined): number {
  const wants = (name: string): boolean => selected?.includes(name) ?? true;
  if ('content' in state) return wants('manifest_text') ? sizeOfBlock(state.content.hash) : 0;
  const holder = 'spec' in state ? state.spec : 'attributes' in state ? state.attributes : undefined;
  if (!holder || !('mounts' in holder) || !wants('mounts')) return 0;
  return Object.values<Mount | ResolvedMount>(holder.mounts).reduce(
    (sum, mount) => sum + (isLiteral(mount) && mount.stored ? sizeOfBlock(mount.stored) : 0),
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
  ): Promise<JsonObject> {
    const record = recordOf(kind, state);
    const wants = (name: string): boolean => selected?.includes(name) ?? true;
    if (isObject(record.mounts) && wants('mounts')) record.mounts = await this.withContent(record.mounts);
    if (kind === 'link') Object.assign(record, endsOf(state as Link));
    if (kind === 'collection') {
      const collection = state as Collection;
      Object.assign(record, factsOf(collection));
      if (wants('manifest_text'))
        record.manifest_text = await this.signedManifest(call, collection.content.hash);
    }
    return pick(record, selected);
  }

  async signedManifest({ caller }: Call, hash: string): Promise<string> {
    const now = Date.now();
    const sign = (address: string): string => this.signer.sign(address, caller.token, now);
    return inSlices(mapLocatorsInSteps(await this.blocks.readText(hash), sign));
  }

  /** Large `json` and `text` mounts are read back from the block store. Null if `gc` has reclaimed one. */
  private async withContent(mounts: JsonObject): Promise<JsonObject> {
    const entries = Object.entries(mounts);
    for (const entry of entries) {
      const { stored, ...mount } = entry[1] as JsonObject;
      if (typeof stored !== 'string') continue;
      const text = (await this.blocks.has(stored)) ? await this.blocks.readText(stored) : null;
      entry[1] = {
        ...mount,
        content: text !== null && mount.kind === 'json' ? (JSON.parse(text) as Json) : text,
      };
    }
    return Object.fromEntries(entries);
  }
}

function endsOf({ attributes }: Link): JsonObject {
  const [head, tail] = [attributes.head_uuid, attributes.tail_uuid].map((uuid) => kindOf(uuid ?? ''));
  return { head_kind: head ? RECORD_KINDS[head] : null, tail_kind: tail ? RECORD_KINDS[tail] : null };
}

function factsOf(collection: Collection): JsonObject {
  return {
    is_trashed: isTrashed(collection, timestampOf(Date.now())),
    version: 1,
    current_version_uuid: collection.uuid,
    replication_confirmed: null,
    storage_classes_confirmed: [],
  };
}
