import { innermost, joinPath, relativeTo, type ResolvedMount } from '@reprise/domain';
import { relativePath } from '@reprise/manifests';

/**
 * Whether the mount around `target` shows the same files there already. The CWL runner mounts a collection
 * and also folders in it, and a collection that holds other mounts would have to be copied for each run.
 */
export function repeatsOuterMount(mounts: Record<string, ResolvedMount>, target: string): boolean {
  const inner = mounts[target];
  if (inner?.kind !== 'collection' || inner.writable || inner.exclude_from_output) return false;
  const around = innermost(
    target,
    Object.keys(mounts).filter((other) => other !== target),
  );
  if (around === undefined) return false;
  const outer = mounts[around];
  return (
    outer?.kind === 'collection' &&
    !outer.writable &&
    !outer.exclude_from_output &&
    outer.portable_data_hash === inner.portable_data_hash &&
    joinPath(relativePath(outer.path), relativeTo(target, around)) === relativePath(inner.path)
  );
}
