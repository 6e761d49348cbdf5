import type { Json, JsonObject } from '@reprise/domain';

/** Bounds the recursion, because a schema may refer to itself. */
const MAX_DEPTH = 8;

/** A form's raw text values, in the shape of the input. An undefined value is left out of the input. */
export type Draft = string | Draft[] | Map<string, Draft> | undefined;

export interface Member {
  name: string;
  required: boolean;
  schema: Json;
}

/** The control for a schema. A schema with no plain control, such as `oneOf`, is entered as JSON. */
export type Field = { schema: JsonObject } & (
  | { kind: 'group'; members: Member[] }
  | { kind: 'list'; item: Json }
  | { kind: 'choice'; choices: Json[] }
  | { kind: 'text' | 'number' | 'integer' | 'file' | 'directory' | 'json' }
);

const isObject = (value: Json | undefined): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const memberOf = (value: Json | undefined, name: string): Json | undefined =>
  typeof value === 'object' && value !== null && Object.hasOwn(value, name)
    ? (value as JsonObject)[name]
    : undefined;

/** A member's path, as the API's validation errors write it. */
export const pathTo = (path: string, name: string): string =>
  /^[A-Za-z_][\w-]*$/.test(name) ? `${path}.${name}` : `${path}[${JSON.stringify(name)}]`;

/** Turns one manifest's input schema into fields, and what is typed in them into an input message. */
export class FormModel {
  constructor(readonly root: JsonObject) {}

  fieldOf(given: Json): Field {
    const schema = this.resolved(given);
    const { type, format, properties, items } = schema;
    if (Array.isArray(schema.enum)) return { schema, kind: 'choice', choices: schema.enum };
    if (type === 'boolean') return { schema, kind: 'choice', choices: [true, false] };
    if (type === 'number' || type === 'integer') return { schema, kind: type };
    if (type === 'string')
      return { schema, kind: format === 'file' || format === 'directory' ? format : 'text' };
    if (type === 'array' && isObject(items)) return { schema, kind: 'list', item: items };
    if (!isObject(properties) || schema.oneOf || schema.anyOf || schema.allOf)
      return { schema, kind: 'json' };

    const listed = Array.isArray(schema.required) ? schema.required : [];
    const members = Object.entries(properties).map(([name, member]) => ({
      name,
      schema: member,
      required: listed.includes(name) || memberOf(member, 'required') === true,
    }));
    return { schema, kind: 'group', members };
  }

  /** A field's initial draft. An optional group or list starts collapsed. */
  draftOf(schema: Json, required: boolean, given?: Json, depth = 0): Draft {
    const field = this.fieldOf(schema);
    const value = given === undefined ? field.schema.default : given;
    if ((value === undefined && !required) || (given === undefined && depth > MAX_DEPTH)) return undefined;
    switch (field.kind) {
      case 'group':
        return new Map(
          field.members.map((each) => [
            each.name,
            this.draftOf(each.schema, each.required, memberOf(value, each.name), depth + 1),
          ]),
        );
      case 'list':
        return Array.isArray(value)
          ? value.map((item) => this.draftOf(field.item, true, item, depth + 1))
          : [this.draftOf(field.item, true, undefined, depth + 1)];
      default:
        if (value === undefined) return undefined;
        return typeof value === 'string' && !['choice', 'json'].includes(field.kind)
          ? value
          : JSON.stringify(value);
    }
  }

  /**
   * Converts a draft to the input value. Only JSON syntax is checked here: the gateway validates against the
   * schema.
   */
  inputOf(schema: Json, draft: Draft, path = '$'): Json | undefined {
    const field = this.fieldOf(schema);
    if (field.kind === 'group' && draft instanceof Map)
      return Object.fromEntries(
        field.members.flatMap(({ name, schema: member }) => {
          const value = this.inputOf(member, draft.get(name), pathTo(path, name));
          return value === undefined ? [] : [[name, value]];
        }),
      );
    if (field.kind === 'list' && Array.isArray(draft))
      return draft
        .map((item, index) => this.inputOf(field.item, item, `${path}[${index}]`))
        .filter((item) => item !== undefined);
    if (typeof draft !== 'string' || draft === '') return undefined;
    if (field.kind === 'number' || field.kind === 'integer') return Number(draft);
    if (field.kind !== 'choice' && field.kind !== 'json') return draft;
    try {
      return JSON.parse(draft) as Json;
    } catch {
      throw new Error(`${path}: is not valid JSON`);
    }
  }

  private resolved(given: Json): JsonObject {
    let schema = isObject(given) ? given : {};
    for (let hops = 0; typeof schema.$ref === 'string' && hops < MAX_DEPTH; hops++) {
      const { $ref: reference, ...beside } = schema;
      const steps = decodeURIComponent(reference).split('/').slice(1);
      const target = steps.reduce<Json | undefined>(
        (within, step) => memberOf(within, step.replaceAll('~1', '/').replaceAll('~0', '~')),
        this.root,
      );
      schema = { ...(isObject(target) && target), ...beside };
    }
    return schema;
  }
}
