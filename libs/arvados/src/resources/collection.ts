import { z } from 'zod';
import {
  collectionDefaults,
  type Collection,
  type CollectionAttributes,
  type TrashChanges,
} from '@reprise/domain';
import {
  filledText,
  flag,
  integer,
  listOf,
  orElse,
  parse,
  strictObject,
  text,
  timestamp,
} from '@reprise/schema';
import { commonFields, LABELS } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { resource } from '../fields/resource';
import { splitReadOnly } from '../fields/split';
import { folderName, hash } from '../fields/values';

const DEFAULTS = collectionDefaults('');

const field = new FieldsOf<Collection>();

export const COLLECTION = resource({
  name: 'Collection',
  fields: {
    ...commonFields<Collection>('collection'),
    ...LABELS,
    name: field.attribute(folderName.nullable(), {
      default: null,
      description: "Unique among its owner's collections.",
      shownAs: z.string().nullable(),
    }),
    replication_desired: field.attribute(integer(0).nullable(), {
      default: null,
      description: 'A hint, with no effect.',
    }),
    storage_classes_desired: field.attribute(listOf(filledText), {
      default: DEFAULTS.storage_classes_desired,
      description: 'A hint, with no effect.',
    }),
    portable_data_hash: field.settable(hash.nullable(), {
      description: "The address of its content. If it is sent, it must be the manifest's hash.",
      shownAs: z.string(),
      value: ({ content }) => content.hash,
    }),
    file_count: field.readOnly(z.int(), 'How many files it holds.', ({ content }) => content.files),
    file_size_total: field.readOnly(z.int(), 'The bytes in all its files.', ({ content }) => content.bytes),
    trash_at: field.settable(timestamp.nullable(), {
      description: 'When it goes to the trash.',
      value: (collection) => collection.trashAt,
    }),
    delete_at: field.settable(timestamp.nullable(), {
      description: 'From when on it cannot be taken out of the trash.',
      value: (collection) => collection.deleteAt,
    }),
    is_trashed: field.settable(flag, {
      description: 'Whether it is in the trash.',
      shownAs: z.boolean().optional(),
    }),
    preserve_version: field.writeOnly(
      flag,
      "A hint, with no effect: the event log keeps every version's hash.",
    ),
    version: field.readOnly(z.int(), 'Always 1.', () => 1),
    current_version_uuid: field.readOnly(z.string(), 'Always its own UUID.', ({ uuid }) => uuid),
    replication_confirmed: field.readOnly(z.null(), 'Always null.', () => null),
    storage_classes_confirmed: field.readOnly(z.array(z.string()), 'Always empty.', () => []),
    manifest_text: field.settable(orElse(text, ''), {
      description:
        'Its files, as a Keep manifest whose locators are signed for the caller. Lists leave it out unless it is selected. ' +
        'It is null for a past version that the caller can no longer read.',
      shownAs: z.string().nullish(),
    }),
  },
  columns: [
    'name',
    'description',
    'properties',
    'portable_data_hash',
    'file_count',
    'file_size_total',
    'trash_at',
    'delete_at',
    'replication_desired',
    'storage_classes_desired',
  ],
});

const { manifest_text: _manifest, portable_data_hash: _hash, ...withoutContent } = COLLECTION.input.shape;
const attributesWithoutContent = strictObject(withoutContent);

/** Reads all but a collection's content. The gateway reads that, because a manifest may not fit in a message. */
export function readCollection(body: unknown): {
  attributes: Partial<CollectionAttributes>;
  trash: TrashChanges;
} {
  const input = parse(attributesWithoutContent, splitReadOnly(COLLECTION, body).settable);
  const { trash_at, delete_at, is_trashed, preserve_version: _hint, ...attributes } = input;
  return { attributes, trash: { trash_at, delete_at, is_trashed } };
}
