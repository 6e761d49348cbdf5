import type { RecordOf } from '@reprise/arvados';
import { namesFiles, readManifest, referredTo, requiredBy } from '@reprise/batchx';
import { isObject, type Json, type JsonObject } from '@reprise/domain';

/** Lists leave the manifest out. */
export type ToolRecord = RecordOf<'tool'> & { manifest?: JsonObject };

/** References can make a small schema describe a message of any size. */
const MAX_LINES = 2000;
const MAX_DEPTH = 20;

const LIMITS = {
  minimum: 'at least',
  maximum: 'at most',
  exclusiveMinimum: 'above',
  exclusiveMaximum: 'below',
  minItems: 'fewest items',
  maxItems: 'most items',
  pattern: 'matching',
  default: 'default',
};

/** A description of a tool for a person to read. The manifest's text is not escaped. */
export function describeTool(tool: ToolRecord): string[] {
  const { title, author, scm, runtime, pipeline, warningCodes, errorCodes } = readManifest(tool.manifest);
  const { input, output } = tool.manifest?.schema as { input: JsonObject; output: JsonObject };
  const facts = {
    Author: author,
    Source: scm,
    Image: `${tool.image} (${tool.image_id.slice(0, 19)})`,
    Memory: runtime.minMem && `at least ${runtime.minMem} MB`,
    GPUs: runtime.gpus,
    Note: pipeline && 'It is a pipeline, which Reprise cannot run.',
  };
  const section = (heading: string, lines: string[]): string[] =>
    lines.length > 0 ? ['', heading, ...lines] : [];
  const codes = (texts: Record<string, string> = {}): string[] =>
    Object.entries(texts).map(([code, text]) => `  ${code}  ${text}`);
  return [
    `${tool.name}:${tool.version}  ${title}`,
    '',
    ...Object.entries(facts).flatMap(([name, value]) => (value ? `${name.padEnd(8)}${value}` : [])),
    ...section('Input', new Outline(input).lines),
    ...section('Output', new Outline(output).lines),
    ...section('Exit codes that are warnings', codes(warningCodes)),
    ...section('Exit codes that are errors', codes(errorCodes)),
  ];
}

/** An indented outline of the members of a message's schema. */
class Outline {
  readonly lines: string[] = [];

  constructor(private readonly root: JsonObject) {
    this.addMembers(this.resolved(root), []);
    if (this.lines.length === 0) this.lines.push('  (no members are named)');
    if (this.lines.length >= MAX_LINES) this.lines.push('  (and more: --json has the whole schema)');
  }

  private addMembers(schema: JsonObject, ancestors: Json[]): void {
    const { properties } = schema;
    if (!isObject(properties) || ancestors.includes(properties) || ancestors.length >= MAX_DEPTH) return;
    const [indent, required] = ['  '.repeat(ancestors.length * 2 + 1), new Set(requiredBy(schema))];
    for (const [name, given] of Object.entries(properties)) {
      if (this.lines.length >= MAX_LINES) return;
      const property = this.resolved(given);
      let [item, type] = [property, ''];
      for (let depth = 0; isObject(item.items) && depth < MAX_DEPTH; depth++)
        [item, type] = [this.resolved(item.items), `${type}list of `];
      const need = required.has(name) && property.default === undefined ? 'required' : 'optional';
      this.lines.push(`${indent}${name}  (${[type + typeOf(item), need, ...limitsOf(property)].join(', ')})`);
      if (typeof property.description === 'string')
        for (const line of property.description.trim().split(/\r?\n/))
          this.lines.push(`${indent}    ${line}`);
      this.addMembers(item, [...ancestors, properties]);
    }
  }

  private resolved(schema: Json): JsonObject {
    if (!isObject(schema)) return {};
    const target = typeof schema.$ref === 'string' ? referredTo(this.root, schema.$ref) : undefined;
    return isObject(target) ? { ...target, ...schema } : schema;
  }
}

function typeOf(schema: JsonObject): string {
  if (namesFiles(schema)) return schema.format === 'file' ? 'file' : 'folder';
  if (Array.isArray(schema.enum)) return schema.enum.map((choice) => JSON.stringify(choice)).join(' | ');
  return [(schema.type as string | string[] | undefined) ?? 'any'].flat().join(' or ');
}

const limitsOf = (schema: JsonObject): string[] =>
  Object.entries(LIMITS).flatMap(([keyword, words]) =>
    schema[keyword] === undefined ? [] : `${words} ${JSON.stringify(schema[keyword])}`,
  );
