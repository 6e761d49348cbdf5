import type { RunSpec } from './run-spec';
import { digestOf, mapValues } from '../values/json';

/**
 * Raise this when two specifications that were equal would now compute different things. Older
 * results then stop matching. A new optional member needs no change: absent ones are not hashed.
 */
const VERSION = 1;

/** The key of what must be equal for reuse. Resources may be ranges, so `mismatch` checks those. */
export function fingerprintOf(spec: RunSpec): string {
  // A git mount is known by its tree or blob, so the other commits of a range match without being stored.
  const mounts = mapValues(spec.mounts, (mount) =>
    mount.kind === 'git_tree' ? { kind: mount.kind, tree: mount.tree, blob: mount.blob } : mount,
  );
  return `${VERSION}:${digestOf({ ...spec, mounts, image: spec.image.identity })}`;
}
