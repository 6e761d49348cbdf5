import { describeLimit, isRefusal, Refusal, type Limit } from '@reprise/domain';
import { decodeText, normaliseText } from './decode';
import { syntaxError } from './syntax-errors';

/** YAML is parsed some fifty times more slowly than JSON. */
export const MAX_YAML: Limit = { most: 2 ** 20, unit: 'bytes' };

export interface ParseOptions {
  /** Gives a number as text if it would not be written the same again, as `1.10` and `0755` would not. */
  numbersAsWritten?: boolean;
}

export const looksLikeJson = (text: string): boolean => /^\s*[[{]/.test(text);

const isRespelled = (spelling: string): boolean => String(Number(spelling)) !== spelling;

/**
 * Reads JSON or YAML. A text that opens with a brace or a bracket must be valid JSON, because YAML would
 * read some mistakes in it as other values.
 */
export async function parseDocument(
  bytes: Uint8Array,
  source: string,
  options: ParseOptions = {},
): Promise<unknown> {
  const text = decodeText(bytes, source);
  return looksLikeJson(text) ? parseJson(text, source, options) : parseYaml(text, source, options);
}

async function parseJson(text: string, source: string, { numbersAsWritten }: ParseOptions): Promise<unknown> {
  // Every CLI command loads this library, and most must start without zod.
  const { checkJsonValues } = await import('@reprise/schema');
  checkJsonValues(text, source);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new Refusal('malformed', await faultInJson(text), source);
  }
  if (!numbersAsWritten) return value;
  // In valid JSON, a digit that is outside every string begins a number.
  let inString = false;
  const quoted = text.replace(/\\.|"|-?\d[\d.eE+-]*/g, (token) => {
    if (token === '"') inString = !inString;
    else if (!inString && isRespelled(token)) return `"${token}"`;
    return token;
  });
  return JSON.parse(quoted);
}

export async function faultInJson(text: string): Promise<string> {
  const { visit, printParseErrorCode } = await import('jsonc-parser');
  let fault = 'is not valid JSON';
  const onError = (code: number, offset: number): never => {
    throw new Error((fault = syntaxError(text, offset, 'JSON', printParseErrorCode(code))));
  };
  try {
    visit(text, { onError }, { disallowComments: true });
  } catch {
    // `onError` has stopped at the first fault, or the nesting is too deep to reach the fault.
  }
  return fault;
}

async function parseYaml(
  given: string,
  source: string,
  { numbersAsWritten }: ParseOptions,
): Promise<unknown> {
  if (given.length > MAX_YAML.most)
    throw new Refusal('too-large', `is larger than ${describeLimit(MAX_YAML)} for YAML; use JSON`, source);
  const text = normaliseText(given);
  const yaml = await import('yaml');
  const document = yaml.parseDocument(text, {
    prettyErrors: false,
    merge: true,
    stringKeys: true,
    // The library compares each key with every other. The visit below finds repeats in one pass.
    uniqueKeys: false,
    resolveKnownTags: false,
  });
  const refuse = (offset: number, name: string): Refusal =>
    new Refusal('malformed', syntaxError(text, offset, 'JSON or YAML', name), source);
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) throw refuse(fault.pos[0], fault.code);
  try {
    yaml.visit(document, {
      Map(_, { items }) {
        const seen = new Set<unknown>();
        for (const { key } of items) {
          if (!yaml.isScalar(key)) continue;
          if (seen.has(key.value)) throw refuse(key.range?.[0] ?? 0, 'DUPLICATE_KEY');
          seen.add(key.value);
        }
      },
      Scalar(role, node) {
        const { source: spelling = '', type, range } = node;
        // Text from a web page is indented with no-break spaces, which YAML takes for the start of a key.
        if (role === 'key' && type === 'PLAIN' && /^\s/.test(spelling))
          throw refuse(range?.[0] ?? 0, 'BAD_INDENT');
        if (numbersAsWritten && typeof node.value === 'number' && isRespelled(spelling))
          node.value = spelling;
      },
    });
    return document.toJS({ maxAliasCount: 100 });
  } catch (error) {
    if (isRefusal(error)) throw error;
    throw new Refusal('malformed', 'has a YAML alias that is undefined, or expands too far', source);
  }
}
