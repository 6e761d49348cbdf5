import { invalid, isObject, mapValues, member, type Json, type JsonObject } from '@reprise/domain';
import { locationOf, valueAt } from './locations';

const HOLD_SCHEMAS = new Set(
  'items additionalItems contains additionalProperties propertyNames if then else not allOf anyOf oneOf'.split(
    ' ',
  ),
);
const HOLD_NAMED_SCHEMAS = new Set('properties patternProperties dependencies definitions $defs'.split(' '));
const HOLD_VALUES = new Set(
  `$ref type enum const default format pattern minLength maxLength multipleOf minimum maximum exclusiveMinimum
   exclusiveMaximum minItems maxItems uniqueItems required minProperties maxProperties`.split(/\s+/),
);

/** Whether a schema's strings name files or folders. */
export const namesFiles = (schema: JsonObject): boolean =>
  schema.format === 'file' || schema.format === 'directory';

/** The names of the members that an object must have, however the schema says so. */
export function requiredBy({ required, properties }: JsonObject): Json[] {
  const marked = Object.entries(isObject(properties) ? properties : {})
    .filter(([, property]) => isObject(property) && property.required === true)
    .map(([name]) => name);
  return [...new Set([...(Array.isArray(required) ? required : []), ...marked])];
}

/** What a `$ref` such as `#/definitions/sample` leads to. */
export const referredTo = (root: JsonObject, ref: string): Json | undefined =>
  valueAt(root, locationOf(decodeURIComponent(ref.slice(1)), root));

/**
 * Turns a manifest's schema into JSON Schema, draft 7. A manifest marks `required` on the property
 * itself. Only keywords that decide something are kept: prose stays out of the reuse key, and a
 * validator's own extensions out of reach.
 */
export function standardise(schema: JsonObject, at: string): JsonObject {
  const inner = (value: Json, path: string): Json => {
    if (Array.isArray(value)) return value.map((item, index) => inner(item, `${path}[${index}]`));
    return isObject(value) ? standardise(value, path) : value;
  };
  if (typeof schema.$ref === 'string' && !/^#(\/|$)/.test(schema.$ref))
    throw invalid(member(at, '$ref'), 'must point into the same schema, as #/definitions/name does');

  const standard: JsonObject = {};
  for (const [keyword, value] of Object.entries(schema)) {
    const path = member(at, keyword);
    if (HOLD_VALUES.has(keyword)) standard[keyword] = value;
    else if (HOLD_SCHEMAS.has(keyword)) standard[keyword] = inner(value, path);
    else if (HOLD_NAMED_SCHEMAS.has(keyword))
      standard[keyword] = isObject(value)
        ? mapValues(value, (each, name) => inner(each, member(path, name)))
        : value;
  }
  const { required = false } = schema;
  if (typeof required !== 'boolean' && !Array.isArray(required))
    throw invalid(member(at, 'required'), 'must be true, false or a list of names');
  const names = requiredBy(schema);
  if (names.length > 0) standard.required = names;
  else delete standard.required;
  return standard;
}
