// Reads a file that a person wrote, for a format that reports mistakes by line and does not guess at types.
import type { Node as JsonNode } from 'jsonc-parser';
import type { ParsedNode, YAMLMap } from 'yaml';
import { checkLimit, describeLimit, isObject, fieldPath, Refusal, type Limit } from '@reprise/domain';
import { decodeText, normaliseText } from './decode';
import { faultInJson, looksLikeJson, MAX_YAML } from './parse';
import { syntaxError } from './syntax-errors';

const MAX_BYTES: Limit = { most: 16 * 2 ** 20, unit: 'bytes' };
const MAX_DEPTH: Limit = { most: 100, unit: 'levels' };
/** These two count what an alias stands for each time that the alias is used. */
const MAX_VALUES: Limit = { most: 600_000, unit: 'values' };
const MAX_CHARACTERS: Limit = { most: 64_000_000, unit: 'characters' };

/** Every scalar is text, spelled as it was written: `0.10`, `no`, `~` and `null` too. */
export type Written = string | Written[] | { [key: string]: Written };

export interface LocatedDocument {
  value: Written;
  /** The line of the member at `path`, or of its nearest parent if there is no such member. */
  lineOf: (path: readonly PropertyKey[]) => number;
}

type Path = readonly (string | number)[];
type Member = { value: Written; offset: number };

/** Builds the values of either syntax, and remembers where each member starts. */
class Builder {
  private readonly offsets = new WeakMap<object, Map<PropertyKey, number>>();
  private readonly lineStarts: number[];

  constructor(
    readonly text: string,
    readonly source: string,
  ) {
    this.lineStarts = [0, ...Array.from(text.matchAll(/\n/g), ({ index }) => index + 1)];
  }

  list(items: Member[]): Written {
    const list = items.map(({ value }) => value);
    this.offsets.set(list, new Map(items.map(({ offset }, index) => [index, offset])));
    return list;
  }

  map(members: Map<string, Member>): Written {
    const map = Object.fromEntries([...members].map(([key, { value }]) => [key, value]));
    this.offsets.set(map, new Map([...members].map(([key, { offset }]) => [key, offset])));
    return map;
  }

  membersOf(map: Record<string, Written>): [string, Member][] {
    const offsets = this.offsets.get(map)!;
    return Object.entries(map).map(([key, value]) => [key, { value, offset: offsets.get(key)! }]);
  }

  add(members: Map<string, Member>, key: string, member: Member, path: Path): void {
    const first = members.get(key);
    if (first)
      throw this.refuse(
        member.offset,
        path,
        `is given twice; the first is on line ${this.lineAt(first.offset)}`,
      );
    members.set(key, member);
  }

  refuse(offset: number, path: Path, cause: string): Refusal {
    const place = [`line ${this.lineAt(offset)}`, fieldPath(path)].filter(Boolean).join(': ');
    return new Refusal('malformed', `${place}: ${cause}`, this.source);
  }

  checkDepth(offset: number, path: Path): void {
    if (path.length > MAX_DEPTH.most)
      throw this.refuse(offset, [], `is nested deeper than ${describeLimit(MAX_DEPTH)}`);
  }

  document(root: Member): LocatedDocument {
    const lineOf = (path: readonly PropertyKey[]): number => {
      let { value, offset } = root;
      for (const key of path) {
        const inner = typeof value === 'string' ? undefined : this.offsets.get(value)?.get(key);
        if (inner === undefined) break;
        [value, offset] = [(value as Record<PropertyKey, Written>)[key]!, inner];
      }
      return this.lineAt(offset);
    };
    return { value: root.value, lineOf };
  }

  private lineAt(offset: number): number {
    let [low, high] = [0, this.lineStarts.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.lineStarts[middle]! <= offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

async function readJson(builder: Builder): Promise<Member> {
  const { text, source } = builder;
  const [{ parseTree }, { checkJsonValues }] = await Promise.all([
    import('jsonc-parser'),
    import('@reprise/schema'),
  ]);
  checkJsonValues(text, source);
  let root: JsonNode;
  try {
    JSON.parse(text);
    root = parseTree(text)!;
  } catch {
    throw new Refusal('malformed', await faultInJson(text), source);
  }

  const read = (node: JsonNode, path: Path): Written => {
    const { type, offset, length, children = [] } = node;
    builder.checkDepth(offset, path);
    if (type === 'string') return node.value as string;
    if (type === 'array')
      return builder.list(
        children.map((item, index) => ({ value: read(item, [...path, index]), offset: item.offset })),
      );
    if (type !== 'object') return text.slice(offset, offset + length);
    const members = new Map<string, Member>();
    for (const property of children) {
      const [name, value] = property.children as [JsonNode, JsonNode];
      const key = name.value as string;
      const inner = [...path, key];
      builder.add(members, key, { value: read(value, inner), offset: property.offset }, inner);
    }
    return builder.map(members);
  };
  return { value: read(root, []), offset: root.offset };
}

/** The library's own conversion searches the document for each alias, and knows no lines. */
async function readYaml(builder: Builder): Promise<Member> {
  const { text, source } = builder;
  if (text.length > MAX_YAML.most)
    throw new Refusal('too-large', `is larger than ${describeLimit(MAX_YAML)} for YAML; use JSON`, source);
  const yaml = await import('yaml');
  const { contents, errors, warnings } = yaml.parseDocument(text, {
    prettyErrors: false,
    stringKeys: true,
    uniqueKeys: false,
    resolveKnownTags: false,
  });
  const refuseSyntax = (offset: number, name: string): Refusal =>
    new Refusal('malformed', syntaxError(text, offset, 'YAML', name), source);
  const [fault] = [...errors, ...warnings];
  if (fault) {
    // A no-break space after a key hides that key, and the parser notices only on a later line.
    const hiddenKey = text.slice(0, fault.pos[0]).search(/:\u00a0/);
    throw refuseSyntax(hiddenKey < 0 ? fault.pos[0] : hiddenKey, fault.code);
  }

  const total = { values: 0, characters: 0 };
  const anchors = new Map<string, typeof total & { value: Written }>();

  const count = (values: number, characters: number, offset: number, path: Path): void => {
    total.values += values;
    total.characters += characters;
    const limit = total.values > MAX_VALUES.most ? MAX_VALUES : MAX_CHARACTERS;
    if (limit === MAX_VALUES || total.characters > limit.most)
      throw builder.refuse(offset, path, `aliases expand the file past ${describeLimit(limit)}`);
  };

  const read = (node: ParsedNode | null, path: Path): Written => {
    if (!node) return '';
    const [offset] = node.range;
    builder.checkDepth(offset, path);
    if (yaml.isAlias(node)) {
      const anchor = anchors.get(node.source);
      if (!anchor)
        throw builder.refuse(offset, path, 'is an alias of no earlier anchor; quote text that starts with *');
      count(anchor.values, anchor.characters, offset, path);
      return anchor.value;
    }
    // YAML would drop the `!` of `! grep …`, and reverse the command's meaning.
    if (node.tag === '!') throw builder.refuse(offset, path, 'starts with !, so it needs quotes');
    const before = { ...total };
    if (node.anchor) anchors.delete(node.anchor);
    count(1, yaml.isScalar(node) ? node.source.length : 0, offset, path);
    const value = yaml.isScalar(node)
      ? node.source
      : yaml.isMap(node)
        ? readMap(node, path)
        : builder.list(
            node.items.map((item, index) => ({ value: read(item, [...path, index]), offset: item.range[0] })),
          );
    if (node.anchor)
      anchors.set(node.anchor, {
        value,
        values: total.values - before.values,
        characters: total.characters - before.characters,
      });
    return value;
  };

  const readMap = ({ items }: YAMLMap.Parsed, path: Path): Written => {
    const members = new Map<string, Member>();
    const merged = new Map<string, Member>();
    for (const pair of items) {
      const [offset] = pair.key.range;
      const key = read(pair.key, path) as string;
      const isPlain = yaml.isScalar(pair.key) && pair.key.type === 'PLAIN';
      // Text from a web page is indented with no-break spaces, which YAML takes for the start of a key.
      if (isPlain && /^\s/.test(key)) throw refuseSyntax(offset, 'BAD_INDENT');
      const inner = [...path, key];
      const value = read(pair.value, inner);
      if (!isPlain || key !== '<<') builder.add(members, key, { value, offset }, inner);
      else
        for (const map of Array.isArray(value) ? value : [value]) {
          if (!isObject(map)) throw builder.refuse(offset, inner, 'must be a map, or a list of maps');
          for (const [name, member] of builder.membersOf(map))
            if (!merged.has(name)) merged.set(name, member);
        }
    }
    return builder.map(new Map([...merged, ...members]));
  };

  return { value: read(contents, []), offset: contents?.range[0] ?? 0 };
}

/**
 * Reads JSON or YAML, with anchors and merges, and refuses a repeated key. The extension in the name `source` says
 * which. With any other name, a text that opens with a brace or a bracket must be valid JSON.
 */
export async function parseLocated(bytes: Uint8Array, source: string): Promise<LocatedDocument> {
  checkLimit(source, bytes.length, MAX_BYTES);
  const builder = new Builder(normaliseText(decodeText(bytes, source)), source);
  const isJson = /\.json$/i.test(source) || (!/\.ya?ml$/i.test(source) && looksLikeJson(builder.text));
  return builder.document(await (isJson ? readJson(builder) : readYaml(builder)));
}
