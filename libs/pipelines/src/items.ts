// A step's items are a join of tables: one for each `each` input, and one for each variable of its matrix. Tables that
// have a dimension in common are paired on it, and others give every combination.
import { describeLimit } from '@reprise/domain';
import { itemName } from './item-names';
import { MAX_ENTRIES, MAX_JOBS } from './limits';
import { mistake, quoted, type Place } from './mistakes';
import type { JobInput } from './pipeline';

/** The dimension of all patterns. No variable has an empty name. */
export const STEM = '';

export interface Item {
  /** The item's value in each dimension: a matrix variable, or `STEM`. */
  values: ReadonlyMap<string, string>;
  /** The match that names the item, if it comes from a pattern. */
  file?: string;
  /** What its `each` inputs mount, by target. */
  inputs: [target: string, input: JobInput][];
}

/** At least one item. All have the same dimensions. */
export interface Table {
  items: Item[];
  place: Place;
}

export function nameOf({ file, values }: Item): string {
  const variables = new Map(values);
  variables.delete(STEM);
  return itemName(file, variables);
}

const dimensionsOf = ({ items }: Table): string[] => [...items[0]!.values.keys()];

/** Refuses an item that has no partner, and a result of more than `room` items. */
export function join(left: Table, right: Table, room: number): Table {
  const [ours, theirs] = [dimensionsOf(left), new Set(dimensionsOf(right))];
  const shared = ours.filter((dimension) => theirs.has(dimension));
  const keyOf = ({ values }: Item): string =>
    JSON.stringify(shared.map((dimension) => values.get(dimension)));

  const groups = new Map<string, Item[]>();
  for (const item of right.items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  const unpaired = (item: Item, has: Table, lacks: Table): Error =>
    mistake(
      lacks.place,
      `has nothing to pair with the item ${quoted(nameOf(item))} of ${has.place.field}; they are paired by ` +
        shared.map((dimension) => dimension || 'what the wildcards match').join(' and '),
    );
  const partners = left.items.map((item) => {
    const group = groups.get(keyOf(item));
    if (!group) throw unpaired(item, left, right);
    return group;
  });
  const paired = new Set(partners);
  for (const group of groups.values()) if (!paired.has(group)) throw unpaired(group[0]!, right, left);

  const count = partners.reduce((sum, { length }) => sum + length, 0);
  if (count > room) throw mistake(right.place, `takes the pipeline past ${describeLimit(MAX_JOBS)}`);
  if (count * (ours.length + theirs.size + left.items[0]!.inputs.length) > MAX_ENTRIES.most)
    throw mistake(right.place, `takes the pipeline past ${describeLimit(MAX_ENTRIES)}`);

  const items = left.items.flatMap((item, index) =>
    partners[index]!.map((partner) => ({
      values: new Map([...item.values, ...partner.values]),
      file: item.file ?? partner.file,
      inputs: [...item.inputs, ...partner.inputs],
    })),
  );
  return { items, place: shared.length > 0 ? left.place : right.place };
}
