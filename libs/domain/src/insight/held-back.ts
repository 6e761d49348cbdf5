import type { HeldBack } from '../scheduling/planner';

const rounded = (amount: number): number => Number(amount.toFixed(3));

/** A clause on what keeps a container from starting on one user's turn. */
export function describeHeldBack(heldBack: HeldBack): string {
  if (heldBack.cause === 'disabled') return 'its user is disabled';
  const { resource, limit, used, needed } = heldBack;
  const beyond = `it needs ${rounded(needed)} for ${resource}, and its user's limit is ${limit}`;
  if (needed > limit) return beyond;
  const kept = used + needed > limit ? '' : " and the rest is kept for the user's earlier work";
  return `${beyond}, of which ${rounded(used)} is in use${kept}`;
}
