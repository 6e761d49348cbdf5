// The ways to write where an input comes from.
import { z } from 'zod';
import { isHash, isObject, kindOf } from '@reprise/domain';
import { OUTPUT_PATH } from '@reprise/jobs';
import { expected, filledText, parseWithin, refuse } from '@reprise/schema';
import type { OutsideInput, StepInput } from './pipeline';
import { byForm, fields, mapped, normalPath, readBy, word } from './values';

type WithoutPlace<T> = T extends unknown ? Omit<T, 'place'> : never;

export type Source = WithoutPlace<StepInput>;

/** A local path, unless it starts with the id of a collection or a request, as in `reprise run --input`. */
function sourceIn(text: string): OutsideInput {
  const [id = ''] = text.split('/', 1);
  const path = normalPath(text.slice(id.length));
  if (isHash(id) || kindOf(id) === 'collection') return { kind: 'collection', id, path };
  return kindOf(id) === 'request' ? { kind: 'request', id, path } : { kind: 'local', path: text };
}

const innerPath = word
  .refine((text) => !text.split('/').includes('..'), 'must not hold ".."')
  .describe('The file or folder to mount, in place of the whole.');

const pathInOutput = innerPath
  .refine(
    (text) => !`${text}/`.startsWith(`${OUTPUT_PATH}/`),
    `is a path inside the output, so leave out ${OUTPUT_PATH}`,
  )
  .describe(`The file or folder to mount, relative to ${OUTPUT_PATH}, in place of the whole output.`);

export const requestId = word.describe("A request's UUID, a unique prefix of it, or its name.");

const stepOutput = mapped(
  fields({ step: word.describe('The name of a step.'), path: pathInOutput.optional() }),
  ({ step, path = '/' }) => ({ step, path: normalPath(path) }),
);

const each = byForm<Source>('a pattern, or { step: NAME }', {
  text: mapped(filledText, (pattern) => ({ kind: 'each-match', pattern })),
  map: mapped(stepOutput, (output) => ({ kind: 'each-item', ...output })),
}).describe('One job for each match of a pattern, or for each item of a step.');

const collectionId = z
  .string()
  .refine((id) => isHash(id) || kindOf(id) === 'collection', {
    error: ({ input }) => expected("a collection's UUID or portable data hash", input),
  })
  .describe("A collection's UUID or portable data hash.");

/** Each form is known by the key that it is listed under. */
const FORMS: Record<string, z.ZodType<Source, unknown>> = {
  each: mapped(fields({ each }), (form) => form.each),
  step: mapped(stepOutput, (output) => ({ kind: 'step', ...output })),
  collection: mapped(
    fields({ collection: collectionId, path: innerPath.optional() }),
    ({ collection: id, path = '/' }) => ({ kind: 'collection', id, path: normalPath(path) }),
  ),
  request: mapped(
    fields({ request: requestId, path: pathInOutput.optional() }),
    ({ request: id, path = '/' }) => ({ kind: 'request', id, path: normalPath(path) }),
  ),
};

const anyKey = fields(
  Object.fromEntries([...Object.keys(FORMS), 'path'].map((key) => [key, z.unknown().optional()])),
);

const keyedSource = readBy(z.union(Object.values(FORMS)), (value, context) => {
  const keys = isObject(value) ? Object.keys(value) : [];
  parseWithin(context, anyKey, value);
  if (context.issues.length > 0) return z.NEVER;
  const [form, ...others] = keys.filter((key) => key !== 'path');
  if (form === undefined || others.length > 0)
    return refuse(context, `must have exactly one of the keys ${Object.keys(FORMS).join(', ')}`);
  if (form === 'each' && keys.includes('path'))
    return refuse(context, 'goes beside the step: { each: { step: NAME, path: PATH } }', 'path');
  return parseWithin(context, FORMS[form]!, value);
});

export const source = byForm<Source>('a path, or a map such as { step: NAME } or { each: PATTERN }', {
  text: mapped(filledText, sourceIn),
  map: keyedSource,
});
