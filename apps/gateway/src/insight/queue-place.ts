import {
  combineResources,
  NO_RESOURCES,
  RESOURCE_NAMES,
  shapeOf,
  takesWork,
  usageOf,
  whyUnplaceable,
  type Container,
  type Executor,
  type Explanation,
  type Resources,
} from '@reprise/domain';
import { EVERYTHING, stateOf, type ListGeneration } from '@reprise/read-models';

/** Counting is the one step here whose cost grows with the queue. */
const MAX_COUNTED = 10_000;

/** A queued container's place, and the reason why it waits. Other users' work shows only in totals. */
export async function describeWait(
  generation: ListGeneration,
  container: Container,
): Promise<NonNullable<Explanation['queue']> & { canRun: boolean }> {
  const rows = generation.rows('container');
  const { priority, createdPosition } = container;
  const ahead = await rows.countDocuments(
    { $or: [{ queued: { $gt: priority } }, { queued: priority, born: { $lt: createdPosition } }] },
    { limit: MAX_COUNTED },
  );
  const place = ahead < MAX_COUNTED ? ahead + 1 : null;

  const present = generation.rows('executor').find({ live: true }, { projection: { data: 1 } });
  const executors = (await present.toArray()).map((row) => stateOf<Executor>(row));
  const whyNoneFits = (among: Executor[]): string | undefined =>
    whyUnplaceable(
      shapeOf(container),
      among.map(({ offer }) => offer),
    );
  const impossible = whyNoneFits(executors);
  if (impossible) return { place, lacking: impossible, canRun: false };

  const open = executors.filter(takesWork);
  const unsuited = whyNoneFits(open);
  if (unsuited) {
    const others = open.length > 0 ? `; among the others, ${unsuited}` : '';
    return {
      place,
      lacking: `every executor that could run it is drained or stopping${others}`,
      canRun: false,
    };
  }

  const free = new Map(
    open.filter((each) => !whyNoneFits([each])).map(({ uuid, offer }) => [uuid, { ...offer.capacity }]),
  );
  for await (const row of rows.find(
    { audience: EVERYTHING, state: { $in: ['Locked', 'Running'] } },
    { projection: { data: 1 } },
  )) {
    const held = stateOf<Container>(row);
    const room = free.get(held.lock?.holder ?? '');
    if (room) for (const name of RESOURCE_NAMES) room[name] -= usageOf(held)[name];
  }
  // An application's first instance needs room for all of its essential instances.
  const need = combineResources(
    container.resources,
    container.scheduling.group?.reserve ?? NO_RESOURCES,
    Math.max,
  );
  const [closest = []] = Array.from(free.values(), (room) => shortages(need, room)).sort(
    (a, b) => a.length - b.length,
  );
  const otherwise =
    ahead > 0 ? 'the room that is free is held for work ahead of it' : 'nothing: it is about to be placed';
  return { place, lacking: closest.join(', and ') || otherwise, canRun: true };
}

function shortages(need: Resources, free: Resources): string[] {
  const short = RESOURCE_NAMES.filter((name) => need[name] > Math.max(free[name], 0));
  return short.map(
    (name) => `it needs ${need[name]} for ${name}, and ${Number(Math.max(free[name], 0).toFixed(3))} is free`,
  );
}
