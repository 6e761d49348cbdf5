import Ajv, { type ErrorObject, type Options } from 'ajv';
import addFormats from 'ajv-formats';
import { isObject, own, type Json, type JsonObject } from '@reprise/domain';
import { referredTo } from './dialect';
import type { Location } from './locations';

/** Patterns written for other languages have escapes, such as `\_`, that Unicode mode refuses. */
function compilePattern(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u');
  } catch {
    return new RegExp(pattern);
  }
}

const OPTIONS: Options = {
  allErrors: true,
  strict: false,
  logger: false,
  meta: false,
  validateSchema: false,
  ownProperties: true,
  inlineRefs: false,
  multipleOfPrecision: 9,
  code: { regExp: Object.assign(compilePattern, { code: 'compilePattern' }) },
};

type Visitor = (schema: JsonObject, value: Json, location: Location) => void;

const membersOf = (value: Json | undefined): JsonObject => (isObject(value) ? value : {});

const listed = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : []);

/** A schema in standard form, ready for use. Its use has no limit on time or memory: see `isolatedValidator`. */
export class CompiledSchema {
  private readonly ajv = addFormats(new Ajv(OPTIONS), { keywords: false });
  /** The `$ref` address of each subschema, so that a branch of `anyOf` or `if` can be tested alone. */
  private readonly addresses = new Map<Json, string>();

  constructor(private readonly root: JsonObject) {
    this.index(root, 'root#');
    this.ajv.addSchema(root, 'root').getSchema('root');
  }

  errorsIn(value: Json): ErrorObject[] {
    return this.ajv.validate('root', value) ? [] : (this.ajv.errors ?? []);
  }

  /** Calls `visitor` for each part of a value and each schema that applies to that part, outermost first. */
  walk(value: Json, visitor: Visitor, schema: Json = this.root, location: Location = []): void {
    if (!isObject(schema)) return;
    visitor(schema, value, location);
    for (const other of this.alsoApplying(schema, value)) this.walk(value, visitor, other, location);

    if (Array.isArray(value)) {
      const { items = true, additionalItems = true, contains } = schema;
      value.forEach((item, index) => {
        const at = [...location, index];
        this.walk(item, visitor, Array.isArray(items) ? (items[index] ?? additionalItems) : items, at);
        if (contains !== undefined && this.passes(contains, item)) this.walk(item, visitor, contains, at);
      });
    } else if (isObject(value)) {
      for (const [key, item] of Object.entries(value))
        for (const inner of this.forMember(schema, key)) this.walk(item, visitor, inner, [...location, key]);
    }
  }

  /** A schema's default value, following `$ref`. */
  defaultOf(schema: Json | undefined): Json | undefined {
    if (!isObject(schema)) return undefined;
    if (schema.default !== undefined || typeof schema.$ref !== 'string') return schema.default;
    return this.defaultOf(referredTo(this.root, schema.$ref));
  }

  private alsoApplying(schema: JsonObject, value: Json): Json[] {
    const choices = [...listed(schema.anyOf), ...listed(schema.oneOf)];
    return [
      typeof schema.$ref === 'string' ? referredTo(this.root, schema.$ref) : undefined,
      ...listed(schema.allOf),
      ...choices.filter((choice) => this.passes(choice, value)),
      schema.if === undefined ? undefined : this.passes(schema.if, value) ? schema.then : schema.else,
      ...Object.entries(membersOf(schema.dependencies)).map(([key, dependent]) =>
        Object.hasOwn(membersOf(value), key) ? dependent : undefined,
      ),
    ].filter((other) => other !== undefined);
  }

  private forMember(schema: JsonObject, key: string): Json[] {
    const named = own(membersOf(schema.properties), key);
    const matching = Object.entries(membersOf(schema.patternProperties))
      .filter(([pattern]) => compilePattern(pattern).test(key))
      .map(([, inner]) => inner);
    if (named !== undefined) return [named, ...matching];
    return matching.length > 0 ? matching : [schema.additionalProperties ?? true];
  }

  private passes(schema: Json, value: Json): boolean {
    return isObject(schema)
      ? this.ajv.validate(this.addresses.get(schema) as string, value)
      : schema === true;
  }

  private index(part: Json, address: string): void {
    if (typeof part !== 'object' || part === null) return;
    this.addresses.set(part, address);
    for (const [key, inner] of Object.entries(part))
      this.index(inner, `${address}/${encodeURIComponent(key.replaceAll('~', '~0').replaceAll('/', '~1'))}`);
  }
}
