/** The values at these shares of the sorted list, by nearest rank. Each is undefined if the list is empty. */
export function quantiles(values: number[], ...shares: number[]): (number | undefined)[] {
  const sorted = Float64Array.from(values).sort();
  return shares.map((share) => sorted[Math.max(Math.ceil(share * sorted.length) - 1, 0)]);
}

export const medianOf = (values: number[]): number | undefined => quantiles(values, 0.5)[0];

/** Adds a value to the list that a map has under a key. */
export function addTo<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}
