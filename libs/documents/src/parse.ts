import { Refusal } from '@reprise/domain';
import { decodeText, placeOf } from './decode';

/** YAML is parsed some fifty times more slowly than JSON. */
const MAX_YAML_LENGTH = 2 ** 20;

/**
 * Reads JSON or YAML. What opens with a brace or a bracket is held to JSON's rules, because YAML would
 * read some of its slips as other values. An error gives the place, and never quotes: it may be a secret.
 */
export async function parseDocument(bytes: Uint8Array, source: string): Promise<unknown> {
  const text = decodeText(bytes, source);
  const refuse = (offset: number, cause: string): Refusal =>
    new Refusal('malformed', `${placeOf(text, offset)}: ${cause}`, source);

  if (/^\s*[[{]/.test(text)) {
    try {
      return JSON.parse(text);
    } catch {
      const { visit, printParseErrorCode } = await import('jsonc-parser');
      let fault: Refusal | undefined;
      const onError = (code: number, offset: number): never => {
        const cause = printParseErrorCode(code)
          .replace(/(?<=.)[A-Z]/g, ' $&')
          .toLowerCase();
        throw (fault = refuse(offset, `is not valid JSON: ${cause}`));
      };
      try {
        visit(text, { onError }, { disallowComments: true });
      } catch {
        // Either the first fault, or nesting too deep to find it.
      }
      throw fault ?? new Refusal('malformed', 'is not valid JSON', source);
    }
  }

  if (text.length > MAX_YAML_LENGTH)
    throw new Refusal('too-large', 'is larger than the limit of 1 MiB for YAML; use JSON', source);
  const yaml = await import('yaml');
  const document = yaml.parseDocument(text, {
    prettyErrors: false,
    merge: true,
    stringKeys: true,
    resolveKnownTags: false,
  });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault)
    throw refuse(fault.pos[0], `is not valid JSON or YAML: ${fault.code.replaceAll('_', ' ').toLowerCase()}`);
  try {
    return document.toJS({ maxAliasCount: 100 });
  } catch {
    throw new Refusal('malformed', 'has a YAML alias that is undefined, or expands too far', source);
  }
}
