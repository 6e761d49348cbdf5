import { inParallel } from '@reprise/platform';

export const range = (count) => Array.from({ length: count }, (_, index) => index);

export function quantile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (above - below) * (place % 1);
}

export const median = (values) => quantile(values, 0.5);

/** In milliseconds. */
export async function timeOf(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** The times of `count` runs, one after another. */
export async function timesOf(count, work) {
  const times = [];
  for (const index of range(count)) times.push(await timeOf(() => work(index)));
  return times;
}

/** Runs per second, with `concurrency` runs in flight. */
export const rateOf = async (count, concurrency, work) =>
  (count * 1000) / (await timeOf(() => inParallel(range(count), concurrency, work)));

/**
 * Returns each contender's results over several rounds. Each round starts with a different contender, and
 * `between` runs before every turn. An extra first round warms up, and is not counted.
 */
export async function alternate(rounds, contenders, between = () => undefined) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  const warmUps = rounds > 1 ? 1 : 0;
  for (const round of range(warmUps + rounds)) {
    for (const turn of range(names.length)) {
      const name = names[(round + turn) % names.length];
      await between();
      const result = await contenders[name]();
      if (round >= warmUps) results[name].push(result);
    }
  }
  return results;
}

export const atLeast = (bound) => ({ at: 'least', bound });
export const atMost = (bound) => ({ at: 'most', bound });

function summarise(values, target) {
  const middle = median(values);
  if (!Number.isFinite(middle)) throw new Error(`A measurement came to ${middle}`);
  const met = target && (target.at === 'least' ? middle >= target.bound : middle <= target.bound);
  return { median: middle, least: Math.min(...values), most: Math.max(...values), target, met };
}

/** Reprise's result divided by the baseline's, round by round. `unit` is the unit of the results. */
export const ratio = ({ work, against, unit, ours, theirs, target }) => ({
  work,
  against,
  unit,
  ours: median(ours),
  theirs: median(theirs),
  ...summarise(
    ours.map((value, round) => value / theirs[round]),
    target,
  ),
});

/** An absolute figure, which has a target but no baseline. */
export const amount = ({ work, unit, values, target }) => ({ work, unit, ...summarise(values, target) });
