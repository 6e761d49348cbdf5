import type { ResolvedMount } from '@reprise/domain';

/**
 * Each alternative adds a fingerprint to the request's event, and a lookup whenever the request is matched.
 */
export const MAX_ALTERNATIVES = 255;

type Mounts = Record<string, ResolvedMount>;

/**
 * Other sets of mounts that would do, given the `older` choices for some targets. Those that go back
 * the fewest steps in all come first, so the limit cuts off the oldest.
 */
export function alternativesTo(mounts: Mounts, older: Map<string, ResolvedMount[]>): Mounts[] {
  const found: Mounts[] = [];
  const choices = [...older].filter(([, list]) => list.length > 0);
  // A set is reached in one way only: a step changes the target of the last step, or a later one.
  const queue = [{ mounts, last: 0, steps: 0 }];
  for (const from of queue) {
    for (const [index, [target, list]] of choices.entries()) {
      const steps = index === from.last ? from.steps : 0;
      const mount = list[steps];
      if (index < from.last || !mount) continue;
      if (found.length === MAX_ALTERNATIVES) return found;
      const next = { ...from.mounts, [target]: mount };
      found.push(next);
      queue.push({ mounts: next, last: index, steps: steps + 1 });
    }
  }
  return found;
}
