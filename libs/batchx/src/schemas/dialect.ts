import type { z } from 'zod';
import { isObject, mapValues, type Json, type JsonObject } from '@reprise/domain';
import { jsonObject, parsedBy, refuse } from '@reprise/schema';
import { locationOf, valueAt, type Location } from './locations';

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

/** The names of the members that an object must have: those listed in `required`, and those marked `required: true`. */
export function requiredBy({ required, properties }: JsonObject): Json[] {
  const marked = Object.entries(isObject(properties) ? properties : {})
    .filter(([, property]) => isObject(property) && property.required === true)
    .map(([name]) => name);
  return [...new Set([...(Array.isArray(required) ? required : []), ...marked])];
}

/** What a `$ref` such as `#/definitions/sample` leads to. */
export const referredTo = (root: JsonObject, ref: string): Json | undefined =>
  valueAt(root, locationOf(decodeURIComponent(ref.slice(1)), root));

function standardise(schema: JsonObject, at: Location, context: z.core.ParsePayload): JsonObject {
  const inner = (value: Json, path: Location): Json => {
    if (Array.isArray(value)) return value.map((item, index) => inner(item, [...path, index]));
    return isObject(value) ? standardise(value, path, context) : value;
  };
  if (typeof schema.$ref === 'string' && !/^#(\/|$)/.test(schema.$ref))
    return refuse(context, 'must point into the same schema, as #/definitions/name does', ...at, '$ref');

  const standard: JsonObject = {};
  for (const [keyword, value] of Object.entries(schema)) {
    const path = [...at, keyword];
    if (HOLD_VALUES.has(keyword)) standard[keyword] = value;
    else if (HOLD_SCHEMAS.has(keyword)) standard[keyword] = inner(value, path);
    else if (HOLD_NAMED_SCHEMAS.has(keyword))
      standard[keyword] = isObject(value)
        ? mapValues(value, (each, name) => inner(each, [...path, name]))
        : value;
  }
  const { required = false } = schema;
  if (typeof required !== 'boolean' && !Array.isArray(required))
    return refuse(context, 'must be true, false or a list of names', ...at, 'required');
  const names = requiredBy(schema);
  if (names.length > 0) standard.required = names;
  else delete standard.required;
  return standard;
}

/**
 * Turns a manifest's schema into standard form: JSON Schema, draft 7. A manifest marks `required` on the
 * property itself. Only keywords that affect validation are kept, so that descriptions stay out of the reuse
 * key, and a manifest cannot use Ajv's own extensions.
 */
export const standardSchema = parsedBy(jsonObject, (schema, context) =>
  standardise(schema as JsonObject, [], context),
);
