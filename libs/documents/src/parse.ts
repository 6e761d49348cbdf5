import { describeLimit, Refusal, type Limit } from '@reprise/domain';
import { decodeText, normalText } from './decode';
import { syntaxError } from './faults';

/** YAML is parsed some fifty times more slowly than JSON. */
const MAX_YAML: Limit = { most: 2 ** 20, unit: 'bytes' };

export interface Reading {
  /** Gives a number as text if it would not be written the same again, as `1.10` and `0755` would not. */
  numbersAsWritten?: boolean;
}

const isRespelled = (spelling: string): boolean => String(Number(spelling)) !== spelling;

/**
 * Reads JSON or YAML. What opens with a brace or a bracket is held to JSON's rules, because YAML would
 * read some of its slips as other values.
 */
export async function parseDocument(
  bytes: Uint8Array,
  source: string,
  reading: Reading = {},
): Promise<unknown> {
  const text = decodeText(bytes, source);
  return /^\s*[[{]/.test(text) ? parseJson(text, source, reading) : parseYaml(text, source, reading);
}

async function parseJson(text: string, source: string, { numbersAsWritten }: Reading): Promise<unknown> {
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

async function faultInJson(text: string): Promise<string> {
  const { visit, printParseErrorCode } = await import('jsonc-parser');
  let fault = 'is not valid JSON';
  const onError = (code: number, offset: number): never => {
    throw new Error((fault = syntaxError(text, offset, 'JSON', printParseErrorCode(code))));
  };
  try {
    visit(text, { onError }, { disallowComments: true });
  } catch {
    // Either the first fault, or nesting too deep to find it.
  }
  return fault;
}

async function parseYaml(given: string, source: string, { numbersAsWritten }: Reading): Promise<unknown> {
  if (given.length > MAX_YAML.most)
    throw new Refusal('too-large', `is larger than ${describeLimit(MAX_YAML)} for YAML; use JSON`, source);
  const text = normalText(given);
  const yaml = await import('yaml');
  const document = yaml.parseDocument(text, {
    prettyErrors: false,
    merge: true,
    stringKeys: true,
    resolveKnownTags: false,
  });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault)
    throw new Refusal('malformed', syntaxError(text, fault.pos[0], 'JSON or YAML', fault.code), source);
  try {
    if (numbersAsWritten)
      yaml.visit(document, {
        Scalar(_key, node) {
          if (typeof node.value === 'number' && node.source && isRespelled(node.source))
            node.value = node.source;
        },
      });
    return document.toJS({ maxAliasCount: 100 });
  } catch {
    throw new Refusal('malformed', 'has a YAML alias that is undefined, or expands too far', source);
  }
}
