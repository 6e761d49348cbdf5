import {
  expected,
  invalid,
  isHash,
  isObject,
  isUuid,
  jsonObject,
  kindOf,
  matching,
  nullable,
  orElse,
  plainText,
  text,
  type Kind,
  type Reader,
} from '@reprise/domain';

const MAX_NAME = 1000;

export const anyUuid = matching(isUuid, 'a UUID');

export const uuidOfKind = (kind: Kind): Reader<string> =>
  matching((value) => kindOf(value) === kind, `the UUID of a ${kind}`);

export const hash = matching(isHash, 'a portable data hash: 32 hex digits, "+" and a size');

export const name: Reader<string> = (value, field) => {
  const result = plainText(value, field);
  if (result.length > MAX_NAME) throw invalid(field, `is longer than the limit of ${MAX_NAME} characters`);
  return result;
};

/** The name of something that clients show as a folder. */
export const folderName: Reader<string> = (value, field) => {
  const result = name(value, field);
  if (result.includes('/') || result === '.' || result === '..')
    throw invalid(field, 'cannot be "." or "..", or hold a "/"');
  return result;
};

export const LABELS = {
  owner_uuid: anyUuid,
  name: nullable(name),
  description: nullable(text),
  properties: orElse(jsonObject, {}),
};

/** Set by the system on every record. */
const STAMPS = [
  'kind',
  'uuid',
  'etag',
  'href',
  'created_at',
  'modified_at',
  'modified_by_user_uuid',
  'modified_by_client_uuid',
];

/**
 * Splits what a client sent into what it may set and what only the system sets. Clients send back
 * records that they have read, so the latter is no error unless it differs from the record.
 */
export function splitEchoes(
  body: unknown,
  systemSet: string[],
): [own: Record<string, unknown>, echoes: Record<string, unknown>] {
  if (!isObject(body)) throw expected('body', 'an object', body);
  const entries = Object.entries(body).filter(
    ([key, value]) => !STAMPS.includes(key) && !(key === 'owner_uuid' && value === null),
  );
  return [
    Object.fromEntries(entries.filter(([key]) => !systemSet.includes(key))),
    Object.fromEntries(entries.filter(([key]) => systemSet.includes(key))),
  ];
}
