import { CRASHES } from './crashes';
import { FULL_DISKS } from './full-disks';
import { PARTITIONS } from './partitions';

/** Each fault breaks a part, waits, and restores the part. Reprise must recover from the effects by itself. */
export const FAULTS = { ...CRASHES, ...FULL_DISKS, ...PARTITIONS };

/** Numbers in [0, 1) that depend only on the seed. */
export function seeded(seed) {
  let state = seed >>> 0;
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  return Object.assign(random, {
    pick: (items) => items[Math.floor(random() * items.length)],
    shuffle: (items) =>
      items
        .map((item) => [random(), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item),
  });
}

/** Each of `kinds` in a seeded order, round after round, until there are `count`. */
export function schedule(kinds, count, random) {
  const names = [];
  while (kinds.length > 0 && names.length < count) names.push(...random.shuffle(kinds));
  return names.slice(0, count);
}
