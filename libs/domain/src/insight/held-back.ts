import { describeAmount } from '../limits/work-limits';
import type { HeldBack } from '../scheduling/planner';

/** A clause on what keeps a container from starting on one user's turn. */
export function describeHeldBack(heldBack: HeldBack): string {
  if (heldBack.cause === 'disabled') return 'its user is disabled';
  const { resource, limit, used, needed } = heldBack;
  const amount = (value: number): string => describeAmount(resource, Number(value.toFixed(3)));
  const beyond = `it needs ${amount(needed)}${resource === 'ram' ? ' of memory' : ''}, and its user's limit is ${amount(limit)}`;
  if (needed > limit) return beyond;
  const kept = used + needed > limit ? '' : " and the rest kept for the user's earlier work";
  return `${beyond}, with ${amount(used)} in use${kept}`;
}
