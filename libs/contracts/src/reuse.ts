import type { ObjectCommand, Written } from './command';
import { subject } from './subject';

export const ReuseSubjects = {
  /** Replies once the request has a container or, if that container has ended, its results. */
  settle: subject<ObjectCommand, Written>('reuse.settle'),
};
