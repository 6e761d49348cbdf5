import { z } from 'zod';
import { mapValues, type Columns, type ColumnType } from '@reprise/domain';
import { strictObject, toJsonSchema, type JsonSchema, type StrictObject } from '@reprise/schema';
import { COMMON_COLUMNS } from './common';
import type { Field } from './field';

type InputShape<F> = {
  [N in keyof F as F[N] extends { input: z.ZodType } ? N : never]: F[N] extends {
    input: infer S extends z.ZodType;
  }
    ? F[N] extends { required?: true }
      ? S
      : z.ZodOptional<S>
    : never;
};

type RecordShape<F> = {
  [N in keyof F as F[N] extends { output: z.ZodType } ? N : never]: F[N] extends {
    output: infer S extends z.ZodType;
  }
    ? S
    : never;
};

type SelectionShape<F> = {
  [N in keyof RecordShape<F>]: N extends 'kind' ? RecordShape<F>[N] : z.ZodOptional<RecordShape<F>[N]>;
};

/** All that follows from the declaration of a resource's fields. */
export interface Resource<State, F> {
  /** Its name in /openapi.json and in the discovery document. */
  name: string;
  /** The attributes that a client may set. */
  input: StrictObject<InputShape<F>>;
  /** A whole record. */
  record: z.ZodObject<RecordShape<F>>;
  /** A record of which `select` may have left out all but the `kind`. */
  selection: z.ZodObject<SelectionShape<F>>;
  /** The names of the fields that only the system sets. */
  readOnly: string[];
  /** The fields that lists can filter and sort by. */
  columns: Columns;
  recordOf(state: State): z.output<z.ZodObject<RecordShape<F>>>;
}

const COLUMN_TYPES: Record<string, ColumnType> = {
  string: 'text',
  integer: 'number',
  number: 'number',
  boolean: 'flag',
  array: 'list',
  object: 'map',
};

function columnType(schema: JsonSchema): ColumnType {
  // A value that may be null has its own type first.
  if (schema.anyOf?.[0]) return columnType(schema.anyOf[0]);
  const type = schema.format === 'date-time' ? 'time' : COLUMN_TYPES[String([schema.type].flat()[0])];
  if (!type) throw new Error(`A column cannot have the schema ${JSON.stringify(schema)}`);
  return type;
}

/** JSON Schema's own `default` is not used: an update that leaves a field out does not reset the field. */
const withDefault = ({ description, default: value }: Field<never>): string =>
  value === undefined || value === null
    ? description
    : `${description} Default: \`${JSON.stringify(value)}\`.`;

/**
 * Declares a resource. Records, and the refusal of an unknown attribute, list the fields in the order of `fields`.
 * The refusal of an unknown column lists `COMMON_COLUMNS`, and then `columns`.
 */
export function resource<State, F extends Record<string, Field<State>>>(declaration: {
  name: string;
  fields: F & Record<string, Field<State>>;
  columns: NoInfer<keyof RecordShape<F> & string>[];
}): Resource<State, F> {
  const { name, fields, columns } = declaration;
  const all = Object.entries<Field<State>>(fields);
  const mapFields = <T>(pick: (field: Field<State>) => T | undefined): Record<string, T> =>
    Object.fromEntries(
      all.flatMap(([key, field]): [string, T][] => {
        const picked = pick(field);
        return picked === undefined ? [] : [[key, picked]];
      }),
    );

  const inputs = mapFields((field) =>
    (field.required ? field.input : field.input?.optional())?.describe(withDefault(field)),
  );
  const outputs = mapFields(({ output, description }) => output?.describe(description));
  const record = z.object(outputs);
  const columnShape = Object.fromEntries([...COMMON_COLUMNS, ...columns].map((key) => [key, outputs[key]!]));
  const { properties } = toJsonSchema(z.object(columnShape), 'output');
  const values = Object.entries(mapFields(({ value }) => value));
  // Filling in a copy of this is several times faster than adding members one by one.
  const blank: Record<string, unknown> = Object.fromEntries(values.map(([key]) => [key, undefined]));

  return {
    name,
    input: Object.assign(strictObject(inputs).meta({ id: `${name}Input` }), { shape: inputs }),
    record,
    selection: record.partial().extend({ kind: outputs.kind! }).meta({ id: name }),
    readOnly: all.filter(([, { input }]) => !input).map(([key]) => key),
    columns: mapValues(properties as Record<string, JsonSchema>, columnType),
    recordOf(state: State) {
      const filled = { ...blank };
      for (const [key, value] of values) filled[key] = value(state, key);
      return filled;
    },
  } as Record<keyof Resource<State, F>, unknown> as Resource<State, F>;
}
