import { invalid } from '@reprise/domain';
import type { Warn } from '../descriptions/read';

/** An escaped brace, a placeholder, or a brace that is neither. */
const TOKEN = /\{\{|\}\}|\{([^{}]*)\}|[{}]/g;

/**
 * Zoe formats a value as Python does, so a doubled brace stands for a single brace. A value that Python could not
 * format, such as JSON, keeps its braces, and only its known placeholders are replaced.
 */
export function fillValue(
  value: string,
  lookUp: (name: string) => string | undefined,
  field: string,
  warn: Warn,
): string {
  const known = (name?: string): string | undefined => {
    const found = name === undefined ? undefined : lookUp(name);
    if (found === undefined && name?.startsWith('dns_name#'))
      throw invalid(field, `{${name}} names no instance; write a service's name and then a number from 0`);
    return found;
  };
  const stray = [...value.matchAll(TOKEN)].find(
    ([token, name]) => token !== '{{' && token !== '}}' && known(name) === undefined,
  );
  if (!stray) return value.replace(TOKEN, (token, name?: string) => known(name) ?? token.charAt(0));
  if (/^\w+$/.test(stray[1] ?? '')) warn(field, `${stray[0]} is not a placeholder, and is left as it is`);
  return value.replace(/\{([^{}]*)\}/g, (token, name: string) => known(name) ?? token);
}
