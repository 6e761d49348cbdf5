import { z } from 'zod';
import { checkLimit, invalid, isObject, MAX_BATCH_REQUESTS } from '@reprise/domain';
import { expected, listOf, parse, parsedBy, refuse, strictObject } from '@reprise/schema';
import { BATCH_FIELDS, ENTRY_LABELS, PREVIEW_FIELDS } from '../resources/batch';

type Members = Record<string, unknown>;

/** Attributes that are checked later, one request at a time. */
const unchecked = parsedBy(z.record(z.string(), z.unknown()), (value, context) =>
  isObject(value) ? value : refuse(context, expected('an object', value)),
);

const REQUESTS = { defaults: unchecked.nullable().optional(), requests: listOf(unchecked) };

const batchBody = strictObject({ ...BATCH_FIELDS, ...REQUESTS });
const previewBody = strictObject({ ...PREVIEW_FIELDS, ...REQUESTS });

export type BatchBody = z.output<typeof batchBody>;
export type BatchPreviewBody = z.output<typeof previewBody>;

/** What the bodies of a batch and of its preview have in common. */
export type BatchRequests = Pick<BatchBody, 'defaults' | 'requests'>;

function readBody<Body extends BatchRequests>(schema: z.ZodType<Body>, sent: Members): Body {
  if (Array.isArray(sent.requests)) checkLimit('requests', sent.requests.length, MAX_BATCH_REQUESTS);
  const body = parse(schema, sent);
  if (body.requests.length === 0) throw invalid('requests', 'must not be empty');
  return body;
}

/** Checks all but the members of `defaults` and of each entry, and so takes little time. */
export const readBatchBody = (sent: Members): BatchBody => readBody(batchBody, sent);

/** Like `readBatchBody`. */
export const readBatchPreviewBody = (sent: Members): BatchPreviewBody => readBody(previewBody, sent);

const entryLabels = strictObject(ENTRY_LABELS);

/** Checks an entry's local name and group. `attributes` has its other members, unchecked. */
export function readBatchEntry(
  { local_name, group, ...attributes }: Members,
  field: string,
): { localName: string; group: string | null; attributes: Members } {
  const labels = parse(entryLabels, { local_name, group }, field);
  return { localName: labels.local_name, group: labels.group ?? null, attributes };
}
