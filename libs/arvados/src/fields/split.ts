import { expected } from '@reprise/schema';
import { invalid, isObject } from '@reprise/domain';
import { commonFields } from './common';

/** These change by themselves, so what a client sends for them means nothing. Arvados also has an `href`. */
const IGNORED = [...Object.keys(commonFields('user')).filter((name) => name !== 'owner_uuid'), 'href'];

type Members = Record<string, unknown>;

/** Splits a body by who may set each attribute. Clients send back whole records that they have read. */
export function splitReadOnly(
  resource: { readOnly: string[] },
  body: unknown,
): { settable: Members; readOnly: Members } {
  if (!isObject(body)) throw invalid('body', expected('an object', body));
  const entries = Object.entries(body).filter(
    ([key, value]) => !IGNORED.includes(key) && !(key === 'owner_uuid' && value === null),
  );
  return {
    settable: Object.fromEntries(entries.filter(([key]) => !resource.readOnly.includes(key))),
    readOnly: Object.fromEntries(entries.filter(([key]) => resource.readOnly.includes(key))),
  };
}
