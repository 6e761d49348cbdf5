/** Either every item's index, each after those that it waits for, or the members of one cycle. */
export type Ordering = { order: number[] } | { cycle: number[] };

/**
 * Orders items by their dependencies, which are indexes into the same list. Items that are already in order stay
 * so. Each member of a cycle waits for the next, and the last for the first.
 */
export function dependencyOrder(dependencies: readonly (readonly number[])[]): Ordering {
  const order: number[] = [];
  const visits = new Map<number, 'open' | 'done'>();
  // A chain of dependencies can be longer than the call stack, so the search keeps its own path.
  const path: { item: number; next: number }[] = [];
  const open = (item: number): void => {
    visits.set(item, 'open');
    path.push({ item, next: 0 });
  };

  for (const root of dependencies.keys()) {
    if (!visits.has(root)) open(root);
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const dependency = dependencies[step.item]?.[step.next++];
      if (dependency === undefined) {
        visits.set(step.item, 'done');
        order.push(step.item);
        path.pop();
      } else if (visits.get(dependency) === 'open') {
        const items = path.map(({ item }) => item);
        return { cycle: items.slice(items.indexOf(dependency)) };
      } else if (!visits.has(dependency)) open(dependency);
    }
  }
  return { order };
}
