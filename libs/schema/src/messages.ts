import { z } from 'zod';
import { isObject } from '@reprise/domain';

const MAX_SHOWN = 60;

function shown(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (Array.isArray(value)) return 'a list';
  if (isObject(value)) return 'an object';
  const text = JSON.stringify(value);
  return text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text;
}

/** The cause of a refusal, such as `must be a list, but is 3`. */
export const expected = (what: string, value: unknown): string => `must be ${what}, but is ${shown(value)}`;

/** The options that give a zod schema or check the message of `expected`. */
export const mustBe = (what: string): { error: (issue: { input?: unknown }) => string } => ({
  error: ({ input }) => expected(what, input),
});

/** Fails a transform or a refinement. `path` leads from the value to the member that is at fault. */
export function refuse(context: z.core.ParsePayload, reason: string, ...path: PropertyKey[]): never {
  context.issues.push({ code: 'custom', message: reason, path, input: context.value });
  return z.NEVER;
}

export const unknownKey = (choices: string[]): string =>
  `is not known; the choices are ${choices.join(', ')}`;

const TYPE_NAMES: Record<string, string> = {
  string: 'a string',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'an object',
  record: 'an object',
};

/** Words the issues of a zod schema that has no message of its own. */
export const errorMap: z.core.$ZodErrorMap = (issue) => {
  if (issue.code === 'invalid_type')
    return expected(TYPE_NAMES[issue.expected] ?? issue.expected, issue.input);
  if (issue.code === 'invalid_value') return expected(`one of ${issue.values.join(', ')}`, issue.input);
  if (issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject)
    return unknownKey(Object.keys(issue.inst.shape));
  return undefined;
};
