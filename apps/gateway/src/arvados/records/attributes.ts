import { isObject, own } from '@reprise/domain';
import { jsonObject, orJsonText, parse } from '@reprise/schema';
import type { Call } from '../../http/route';

/** Parameters of a method, which a client may put in the body beside bare attributes. */
const PARAMETERS = ['select', 'ensure_unique_name', 'satisfy', 'include_trash', 'alt', '_method'];

const wrappedAsText = orJsonText(jsonObject);

/** The attributes of a create or an update, whether they come bare or wrapped as `{ "NAME": {…} }`. */
export function attributesOf(call: Call, wrapper: string): Record<string, unknown> {
  const wrapped = own(call.parameters, wrapper);
  if (wrapped !== undefined) return isObject(wrapped) ? wrapped : parse(wrappedAsText, wrapped, wrapper);
  return Object.fromEntries(Object.entries(call.body).filter(([key]) => !PARAMETERS.includes(key)));
}
