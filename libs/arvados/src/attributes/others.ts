import {
  decimal,
  fields,
  filledText,
  flag,
  integer,
  invalid,
  jsonObject,
  listOf,
  mapOf,
  matching,
  nullable,
  oneOf,
  orElse,
  text,
  timestamp,
  type CollectionAttributes,
  type ContainerStatus,
  type JsonObject,
  type LinkAttributes,
  type ProjectAttributes,
  type Reader,
  type Timestamp,
  type TrashChanges,
} from '@reprise/domain';
import { anyUuid, folderName, hash, LABELS, name, splitEchoes, uuidOfKind } from './common';

const collection = fields<CollectionAttributes & TrashChanges & { preserve_version: boolean }>({
  ...LABELS,
  name: nullable(folderName),
  replication_desired: nullable(integer(0)),
  storage_classes_desired: orElse(listOf(filledText), ['default']),
  trash_at: nullable(timestamp),
  delete_at: nullable(timestamp),
  is_trashed: flag,
  preserve_version: flag,
});

const COLLECTION_FACTS = [
  'file_count',
  'file_size_total',
  'version',
  'current_version_uuid',
  'replication_confirmed',
  'storage_classes_confirmed',
];

/** Reads a collection's attributes, but for its manifest, which travels by reference. */
export function readCollection(body: unknown): {
  attributes: Partial<CollectionAttributes>;
  trash: TrashChanges;
} {
  // The log keeps every version's hash anyway, so `preserve_version` asks for nothing more.
  const {
    trash_at,
    delete_at,
    is_trashed,
    preserve_version: _hint,
    ...attributes
  } = collection(splitEchoes(body, COLLECTION_FACTS)[0], '');
  return { attributes, trash: { trash_at, delete_at, is_trashed } };
}

const linkClass: Reader<string> = (value, field) => {
  if (value === 'permission')
    throw invalid(field, 'permission links are refused: users cannot share objects');
  return name(filledText(value, field), field);
};

const link = fields<LinkAttributes>({
  owner_uuid: anyUuid,
  link_class: linkClass,
  name: LABELS.name,
  head_uuid: nullable(anyUuid),
  tail_uuid: nullable(anyUuid),
  properties: LABELS.properties,
});

export const readLink = (body: unknown): Partial<LinkAttributes> =>
  link(splitEchoes(body, ['head_kind', 'tail_kind'])[0], '');

const project = fields<ProjectAttributes & { group_class: 'project' }>({
  ...LABELS,
  name: (value, field) => folderName(filledText(value, field), field),
  group_class: oneOf('project'),
});

export function readProject(body: unknown): Partial<ProjectAttributes> {
  const { group_class: _only, ...attributes } = project(splitEchoes(body, [])[0], '');
  return attributes;
}

const username = matching(
  (value) => /^[A-Za-z][\w.-]{0,63}$/.test(value),
  'a letter and then up to 63 letters, digits, ".", "_" or "-"',
);

export const readUser = fields<{ username: string; is_admin?: boolean }, 'username'>(
  { username, is_admin: flag },
  ['username'],
);

export const readToken = fields<{ owner_uuid: string; expires_at: Timestamp | null }>({
  owner_uuid: uuidOfKind('user'),
  expires_at: nullable(timestamp),
});

export interface ContainerInput {
  state: ContainerStatus;
  progress: number;
  runtime_status: JsonObject;
  output: string;
  output_properties: JsonObject;
  exit_code: number;
  log: string;
}

export const readContainer = fields<ContainerInput>({
  state: oneOf('Queued', 'Locked', 'Running', 'Complete', 'Cancelled'),
  progress: decimal(0, 1),
  runtime_status: mapOf(text),
  output: hash,
  output_properties: jsonObject,
  exit_code: integer(-(2 ** 31), 2 ** 31),
  log: hash,
});
