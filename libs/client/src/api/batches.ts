import type { BatchInput } from '@reprise/arvados';

export type { BatchInput, BatchPreviewInput } from '@reprise/arvados';
export type {
  BatchCounts,
  BatchPage,
  BatchPreview,
  BatchPreviewItem,
  BatchRequest,
  BatchRequestPage,
  BatchRequestState,
  BatchStatus,
} from '@reprise/replies';

/** One entry of a batch: a request's attributes, with its local name and group. */
export type BatchEntryInput = BatchInput['requests'][number];
