import { innermost, invalid, isPathTarget, member, type Mount, type Refusal } from '@reprise/domain';

/** Why a request's `keep` mounts cannot be provided, if they cannot. */
export function checkKeepMounts(mounts: Record<string, Mount>, available: boolean): Refusal | undefined {
  const keeps = Object.keys(mounts).filter((target) => mounts[target]?.kind === 'keep');
  if (keeps[0] !== undefined && !available) {
    const field = `${member('mounts', keeps[0])}.kind`;
    return invalid(
      field,
      'this host cannot provide a keep mount: an operator can install arv-mount, and set REPRISE_ARV_MOUNT',
    );
  }
  for (const target of Object.keys(mounts).filter(isPathTarget)) {
    const outer = innermost(
      target,
      keeps.filter((keep) => keep !== target),
    );
    if (outer)
      return invalid(
        member('mounts', target),
        `is inside the keep mount at ${outer}, which cannot hold other mounts`,
      );
  }
  return undefined;
}
