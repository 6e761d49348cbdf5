import { z } from 'zod';
import { clusterOf, isUuid, systemUser, type Kind, type Stamp } from '@reprise/domain';
import { jsonObject, text } from '@reprise/schema';
import { FieldsOf, type Field } from './field';
import { RECORD_KINDS } from './kinds';
import { anyUuid, name, recordTime } from './values';

export const COMMON_COLUMNS = ['uuid', 'owner_uuid', 'created_at', 'modified_at', 'modified_by_user_uuid'];

type CommonText =
  'kind' | 'uuid' | 'etag' | 'owner_uuid' | 'created_at' | 'modified_at' | 'modified_by_user_uuid';

type CommonFields<State> = Record<CommonText, Field<State> & { output: z.ZodString }> &
  Record<'modified_by_client_uuid', Field<State> & { output: z.ZodNull }>;

const systemOf = ({ uuid }: Stamp): string => systemUser(clusterOf(uuid));

/** The fields that every record starts with. Without `ownerOf`, the system is the owner. */
export function commonFields<State extends Stamp>(
  kind: Kind,
  ownerOf: (state: State) => string = systemOf,
): CommonFields<State> {
  const field = new FieldsOf<State>();
  return {
    kind: field.readOnly(z.string(), `Always \`${RECORD_KINDS[kind]}\`.`, () => RECORD_KINDS[kind]),
    uuid: field.readOnly(z.string(), 'Its identifier.', (state) => state.uuid),
    etag: field.readOnly(z.string(), 'Changes whenever the record does.', (state) => String(state.version)),
    owner_uuid: field.readOnly(z.string(), 'The user who owns it.', ownerOf),
    created_at: field.readOnly(recordTime, 'When it was created.', (state) => state.createdAt),
    modified_at: field.readOnly(recordTime, 'When it last changed.', (state) => state.modifiedAt),
    modified_by_user_uuid: field.readOnly(z.string(), 'The user who last changed it.', (state) =>
      isUuid(state.modifiedBy) ? state.modifiedBy : systemOf(state),
    ),
    modified_by_client_uuid: field.readOnly(z.null(), 'Always null.', () => null),
  };
}

const field = new FieldsOf<{ attributes: { owner_uuid: string } }>();

/** The fields by which users organise their own objects. */
export const LABELS = {
  owner_uuid: field.settable(anyUuid, {
    description: 'The user or the project that holds it. By default, the caller.',
    value: ({ attributes }) => attributes.owner_uuid,
  }),
  name: field.attribute(name.nullable(), { default: null, description: 'A name, for people.' }),
  description: field.attribute(text.nullable(), { default: null, description: 'Free text, for people.' }),
  properties: field.attribute(jsonObject, {
    default: {},
    description: 'Any JSON. Lists can filter by its members.',
  }),
};
