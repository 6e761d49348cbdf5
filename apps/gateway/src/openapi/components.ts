import { z } from 'zod';
import { isObject, mapValues } from '@reprise/domain';
import { toJsonSchema, type JsonSchema } from '@reprise/schema';

type Direction = 'input' | 'output';

const LOCAL = '#/$defs/';

/** One schema may describe both a body and a reply, which differ in what is required. */
const nameOf = (id: string, io: Direction): string =>
  io === 'input' && !id.endsWith('Input') ? `${id}Input` : id;

/** Points references at the document's components. A later release may add members to a reply, so none is closed. */
function forDocument<T>(node: T, io: Direction): T {
  if (Array.isArray(node)) return node.map((item: unknown) => forDocument(item, io)) as T;
  if (!isObject(node)) return node;
  const schema = mapValues(node, (value) => forDocument(value, io)) as JsonSchema;
  if (typeof schema.$ref === 'string')
    schema.$ref = `#/components/schemas/${nameOf(schema.$ref.slice(LOCAL.length), io)}`;
  if (io === 'output' && schema.additionalProperties === false) delete schema.additionalProperties;
  return schema as T;
}

/** Turns zod schemas into JSON Schemas, and collects those that `.meta({ id })` has named. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {};

  describe(schema: z.ZodType, io: Direction): JsonSchema {
    // Zod refers to a named schema only where it is nested.
    const { properties, $defs = {} } = forDocument(toJsonSchema(z.object({ schema }), io), io);
    for (const [id, definition] of Object.entries($defs)) this.schemas[nameOf(id, io)] = definition;
    return properties?.schema as JsonSchema;
  }
}
