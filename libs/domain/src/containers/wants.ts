import type { Container } from './container';

/** One user's wish that a container runs. */
export interface Want {
  user: string;
  /** The highest among the requests that make this wish. */
  priority: number;
  /** The container that made those requests, and waits for them. */
  parent?: string;
}

/** Who wants a container to run: one want for each user, and within a user for each parent. */
export function wantsOf({ demand, priority, runAs }: Container): Want[] {
  if (!demand.attributed) return priority > 0 ? [{ user: runAs, priority }] : [];
  const wants = new Map<string, Want>();
  const add = (want: Want): void => {
    const key = `${want.user} ${want.parent}`;
    if (want.priority > (wants.get(key)?.priority ?? 0)) wants.set(key, want);
  };
  const others = { ...demand.priorities };
  for (const { count, user = runAs, ...want } of demand.attributed) {
    others[want.priority] = (others[want.priority] ?? 0) - count;
    add({ user, ...want });
  }
  for (const [each, count] of Object.entries(others))
    if (count > 0) add({ user: runAs, priority: Number(each) });
  return [...wants.values()];
}

/** The users among whom a container's cost is split. While it stops because nobody wants it, its first user pays. */
export function payersOf(container: Container): string[] {
  if (!container.demand.attributed || container.priority === 0) return [container.runAs];
  return [...new Set(wantsOf(container).map(({ user }) => user))];
}
