import fs from 'node:fs';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { parse } from 'yaml';

export const asyncapi = parse(fs.readFileSync(new URL('../../docs/asyncapi.yaml', import.meta.url), 'utf8'));

const ajv = addFormats(new Ajv({ strict: false })).addSchema({ components: asyncapi.components }, 'api');

export const matches = (schema, value) => ajv.validate(`api#/components/schemas/${schema}`, value);

/** Returns the value, or throws if docs/asyncapi.yaml does not allow it. */
export function documented(schema, value) {
  if (!matches(schema, value))
    throw new Error(`Not a ${schema}: ${ajv.errorsText()} in ${JSON.stringify(value)}`);
  return value;
}
