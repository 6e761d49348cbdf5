import { z } from 'zod';
import type { ProjectAttributes, States } from '@reprise/domain';
import { flag, matching, oneOf, parse, timestamp } from '@reprise/schema';
import { commonFields, LABELS } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { resource } from '../fields/resource';
import { splitReadOnly } from '../fields/split';
import { folderName, uuidOfKind } from '../fields/values';

const username = matching(
  /^[A-Za-z][\w.-]{0,63}$/,
  'a letter and then up to 63 letters, digits, ".", "_" or "-"',
);

const userField = new FieldsOf<States['user']>();

export const USER = resource({
  name: 'User',
  fields: {
    ...commonFields<States['user']>('user'),
    username: userField.settable(username, {
      required: true,
      description: 'A unique name.',
      value: (user) => user.username,
    }),
    is_admin: userField.settable(flag, {
      description: 'Whether the user is an administrator.',
      value: (user) => user.admin,
    }),
    is_active: userField.readOnly(z.boolean(), 'False while the user is disabled.', (user) => !user.disabled),
  },
  columns: ['username', 'is_admin'],
});

const tokenField = new FieldsOf<States['token']>();

export const TOKEN = resource({
  name: 'ApiClientAuthorization',
  fields: {
    ...commonFields<States['token']>('token'),
    owner_uuid: tokenField.settable(uuidOfKind('user'), {
      description: 'The user as whom it acts. By default, the caller.',
      value: (token) => token.user,
    }),
    expires_at: tokenField.settable(timestamp.nullable(), {
      description: 'When it stops working. Null is never.',
      value: (token) => token.expiresAt,
    }),
    scopes: tokenField.readOnly(z.array(z.string()), 'Always `["all"]`.', () => ['all']),
  },
  columns: ['expires_at'],
});

const projectField = new FieldsOf<States['project']>();

/** Arvados calls a project a group. */
export const PROJECT = resource({
  name: 'Group',
  fields: {
    ...commonFields<States['project']>('project'),
    ...LABELS,
    name: projectField.settable(folderName.min(1, 'must not be empty'), {
      description: "Unique among its owner's projects. Required to create one.",
      shownAs: z.string(),
      value: ({ attributes }) => attributes.name,
    }),
    group_class: projectField.settable(oneOf('project'), {
      description: 'Every group is a project.',
      value: () => 'project' as const,
    }),
  },
  columns: ['name', 'description', 'properties', 'group_class'],
});

export function readProject(body: unknown): Partial<ProjectAttributes> {
  const { group_class: _always, ...attributes } = parse(PROJECT.input, splitReadOnly(PROJECT, body).settable);
  return attributes;
}
