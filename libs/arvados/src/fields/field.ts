import type { z } from 'zod';
import { orElse } from '@reprise/schema';

/** One field of a resource. `State` is the domain's object that the resource shows. */
export interface Field<State> {
  description: string;
  /** Reads what a client sends. Absent if only the system sets the field. */
  input?: z.ZodType;
  /** Whether a client must send the field. */
  required?: boolean;
  default?: unknown;
  /** Describes the value in a record. Absent if records leave the field out. */
  output?: z.ZodType;
  value?: (state: State, name: string) => unknown;
}

type OrNull<S extends z.ZodType> = z.ZodType<z.output<S>, z.input<S> | null>;

const nullAs = <S extends z.ZodType>(schema: S, fallback: z.output<S>): OrNull<S> =>
  (fallback === null ? schema : orElse(schema, fallback)) as OrNull<S>;

/** The ways to declare a field of the resource that shows `State`. */
export class FieldsOf<State> {
  /** A client sets it, and `state.attributes` keeps it under the same name. Null stands for the default. */
  attribute<S extends z.ZodType, Shown extends z.ZodType = S>(
    schema: S,
    options: { default: NoInfer<z.output<S>>; description: string; shownAs?: Shown },
  ): Field<State> & { input: OrNull<S>; output: NoInfer<Shown> } {
    return {
      description: options.description,
      default: options.default,
      input: nullAs(schema, options.default),
      output: (options.shownAs ?? schema) as Shown,
      value: (state, name) =>
        (state as { attributes: Record<string, unknown> }).attributes[name] ?? options.default,
    };
  }

  /** A client sets it, and `value` finds it in the state. */
  settable<S extends z.ZodType, Shown extends z.ZodType = S, const Required extends boolean = false>(
    schema: S,
    options: {
      description: string;
      /** Left out if the value depends on the reader or the clock. The gateway then adds it to the record. */
      value?: (state: State) => NoInfer<z.output<Shown>>;
      shownAs?: Shown;
      required?: Required;
    },
  ): Field<State> & { input: S; output: NoInfer<Shown>; required?: NoInfer<Required> } {
    const { shownAs = schema, ...rest } = options;
    return { ...rest, input: schema, output: shownAs as Shown };
  }

  /** Only the system sets it. */
  readOnly<S extends z.ZodType>(
    schema: S,
    description: string,
    value: (state: State) => NoInfer<z.output<S>>,
  ): Field<State> & { output: S } {
    return { description, output: schema, value };
  }

  /** A client sets it, and no record shows it. */
  writeOnly<S extends z.ZodType>(schema: S, description: string): Field<State> & { input: S } {
    return { description, input: schema };
  }
}
