import { isObject } from '@reprise/domain';
import { messageOf } from '@reprise/platform';

/** Undefined for text that is not JSON. The parser's own error would quote the text, which may hold a secret. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch {
    return undefined;
  }
}

/** What keeps `text` from being a JSON object. It quotes none of the text. */
export function whyNotAnObject(text: string): string {
  try {
    JSON.parse(text.replace(/^\uFEFF/, ' '));
    return 'does not hold a JSON object';
  } catch (error) {
    const position = / at position (\d+)/.exec(messageOf(error))?.[1];
    const where = position ? ` at line ${text.slice(0, Number(position)).split('\n').length}` : '';
    return `is not valid JSON${where}`;
  }
}

export const asObject = (value: unknown): Record<string, unknown> => (isObject(value) ? value : {});

export const asList = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** Undefined for an empty text too. */
export const asText = (value: unknown): string | undefined =>
  typeof value === 'string' && value !== '' ? value : undefined;
