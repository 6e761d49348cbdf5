import type { User } from '../accounts/user';
import type { Container } from '../containers/container';
import { wantsOf } from '../containers/wants';
import { runningLimitOf } from '../scheduling/allowance';
import { invalid, type Refusal } from '../values/refusal';

/**
 * So that nested parents cannot deadlock on a running limit, each level may have one container beyond it. Without
 * a bound on the levels, a chain of jobs that each submit the next would have no limit at all.
 */
export const MAX_LEVELS_OF_PARENTS = 8;

/** Refuses a child of `parent` if its user has a running limit, and it would have too many levels above it. */
export async function checkNesting(
  { username, limits }: Pick<User, 'username' | 'limits'>,
  parent: string | null,
  load: (container: string) => Promise<Container | undefined>,
): Promise<Refusal | undefined> {
  if (!parent || !runningLimitOf(limits)) return undefined;
  // Through reuse, a container can have several parents.
  let level = [parent];
  for (let count = 0; count < MAX_LEVELS_OF_PARENTS; count++) {
    const containers = await Promise.all(level.map(load));
    const wants = containers.flatMap((container) => (container ? wantsOf(container) : []));
    level = [...new Set(wants.flatMap((want) => want.parent ?? []))];
    if (level.length === 0) return undefined;
  }
  return invalid(
    'requesting_container_uuid',
    `would put the request under more than ${MAX_LEVELS_OF_PARENTS} levels of parents, which is the most for the user ` +
      `${username}, who has a limit on CPUs, memory or GPUs`,
  );
}
