export function runningTotal(values: number[]): number[] {
  let total = 0;
  return values.map((value) => (total += value));
}

/** The top of a scale: the least round number that is no less than `peak`, and at least 1. */
export function ceilingOf(peak: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(peak, 1)));
  return magnitude * ([1, 2, 4, 6, 8].find((factor) => factor * magnitude >= peak) ?? 10);
}
