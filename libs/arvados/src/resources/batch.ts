import { z } from 'zod';
import { isUuid, MAX_BATCH_REQUESTS, type Batch } from '@reprise/domain';
import { filledText, listOf, mapOf, strictObject } from '@reprise/schema';
import { commonFields } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { resource } from '../fields/resource';
import { hash, name, uuidOfKind } from '../fields/values';
import { REQUEST } from './request';

const field = new FieldsOf<Batch>();

export const BATCH = resource({
  name: 'BatchRecord',
  fields: {
    ...commonFields<Batch>('batch', ({ user }) => user),
    name: field.readOnly(z.string().nullable(), 'A name, for people.', (batch) => batch.name),
    continues: field.readOnly(
      z.string().nullable(),
      'The batch before it in its chain.',
      (batch) => batch.continues,
    ),
    request_count: field.readOnly(
      z.int(),
      'How many requests it has, without those of earlier batches.',
      (batch) => batch.size,
    ),
    cancelled: field.readOnly(
      z.boolean(),
      'Whether it has been told to cancel its requests.',
      (batch) => batch.cancellation !== null,
    ),
  },
  columns: ['name', 'continues', 'request_count', 'cancelled'],
});

const label = filledText
  .refine((text) => text.length <= 2 * 255 && [...text].length <= 255, 'must have at most 255 characters')
  .refine((text) => !/\p{Cc}/u.test(text), 'must not hold a control character');

const localName = label.refine((text) => !isUuid(text), 'must not look like a UUID');

/** What an entry of a batch has beside a request's attributes. */
export const ENTRY_LABELS = {
  local_name: localName.describe("Stands for the request's UUID in the mounts and `after` of other entries."),
  group: label.nullable().optional().describe('A label by which progress is counted.'),
};

const { container_uuid: _chosen, ...attributes } = REQUEST.input.shape;

const BODY = {
  name: name.nullable().optional().describe('A name, for people.'),
  defaults: strictObject(attributes).optional().describe('Whole attributes, for the entries that lack them.'),
  requests: listOf(strictObject({ ...ENTRY_LABELS, ...attributes })).meta({
    minItems: 1,
    maxItems: MAX_BATCH_REQUESTS.most,
  }),
};

export const BATCH_FIELDS = {
  ...BODY,
  continues: uuidOfKind('batch')
    .nullable()
    .optional()
    .describe("An earlier batch of yours. The entries may use the local names of that batch's whole chain."),
};

export const PREVIEW_FIELDS = {
  ...BODY,
  outputs: mapOf(hash.nullable(), localName)
    .optional()
    .describe('By local name, the output of each request of earlier batches, or null if it would run.'),
};

// These describe the bodies. Intake checks each entry by itself, once its local names have been replaced.
export const batchInput = strictObject(BATCH_FIELDS).meta({ id: 'BatchInput' });
export const batchPreviewInput = strictObject(PREVIEW_FIELDS).meta({ id: 'BatchPreviewInput' });

export type BatchInput = z.input<typeof batchInput>;
export type BatchPreviewInput = z.input<typeof batchPreviewInput>;
