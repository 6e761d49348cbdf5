/** Calls `load` once for each key, also when calls overlap. Results and failures are kept as long as the function is. */
export function memoized<Args extends unknown[], Result>(
  load: (...args: Args) => Promise<Result>,
  keyOf: (...args: Args) => unknown = (...args) => args[0],
): (...args: Args) => Promise<Result> {
  const results = new Map<unknown, Promise<Result>>();
  return (...args) => {
    const key = keyOf(...args);
    const result = results.get(key) ?? load(...args);
    results.set(key, result);
    return result;
  };
}
