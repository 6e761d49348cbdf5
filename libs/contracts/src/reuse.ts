import type { ObjectCommand, Written } from './command';
import { subject } from './subject';

export const ReuseSubjects = {
  /** Replies once the request has all that the system owes it for now: a container, or its results. */
  settle: subject<ObjectCommand, Written>('reuse.settle'),
};
