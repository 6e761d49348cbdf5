import type { RunSpec } from '../containers/run-spec';
import { digestOf } from '../values/json';

/**
 * Raise this when two specifications that were equal would now compute different things. Older
 * results then stop matching. A new optional member needs no change: absent ones are not hashed.
 */
const VERSION = 1;

/** The key of what must be equal for reuse. Resources may be ranges, so `matches` judges those. */
export function fingerprintOf(spec: RunSpec): string {
  return `${VERSION}:${digestOf({ ...spec, image: spec.image.identity })}`;
}
