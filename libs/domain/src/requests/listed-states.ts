/** The states by which lists select requests: a record's own three, and the plain words for where a request stands. */
export const LISTED_STATES = [
  'draft',
  'waiting',
  'queued',
  'running',
  'succeeded',
  'reused',
  'failed',
  'blocked',
  'cancelled',
  'Uncommitted',
  'Committed',
  'Final',
] as const;

export type ListedState = (typeof LISTED_STATES)[number];
