import { z } from 'zod';
import { kindOf, type Link, type LinkAttributes } from '@reprise/domain';
import { parse } from '@reprise/schema';
import { commonFields, LABELS } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { RECORD_KINDS } from '../fields/kinds';
import { resource } from '../fields/resource';
import { splitReadOnly } from '../fields/split';
import { anyUuid, name } from '../fields/values';

const linkClass = name
  .min(1, 'must not be empty')
  .refine((value) => value !== 'permission', 'permission links are refused: users cannot share objects');

function kindNameOf(uuid: string | null): string | null {
  const kind = kindOf(uuid ?? '');
  return kind ? RECORD_KINDS[kind] : null;
}

const field = new FieldsOf<Link>();

export const LINK = resource({
  name: 'Link',
  fields: {
    ...commonFields<Link>('link'),
    owner_uuid: LABELS.owner_uuid,
    link_class: field.settable(linkClass, {
      description: 'What sort of link it is, such as `tag`. Required to create one.',
      value: ({ attributes }) => attributes.link_class,
    }),
    name: LABELS.name,
    head_uuid: field.attribute(anyUuid.nullable(), {
      default: null,
      description: 'The object that it points to.',
    }),
    tail_uuid: field.attribute(anyUuid.nullable(), {
      default: null,
      description: 'The object that it starts from.',
    }),
    properties: LABELS.properties,
    head_kind: field.readOnly(z.string().nullable(), "The head's kind.", ({ attributes }) =>
      kindNameOf(attributes.head_uuid),
    ),
    tail_kind: field.readOnly(z.string().nullable(), "The tail's kind.", ({ attributes }) =>
      kindNameOf(attributes.tail_uuid),
    ),
  },
  columns: ['link_class', 'name', 'head_uuid', 'tail_uuid', 'properties'],
});

export const readLink = (body: unknown): Partial<LinkAttributes> =>
  parse(LINK.input, splitReadOnly(LINK, body).settable);
