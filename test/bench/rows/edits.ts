import { alternate, atMost, median, range, ratio, timeOf, timesOf } from '../measure';

const DESCRIPTION_BYTES = 95_000;

/** Reading a collection that has had many large edits and then a short one, against reading a new one. */
export const edits = (bench) =>
  bench.withStack(async (stack) => {
    const { rounds, slowRounds, samples, edits: count } = bench.size;
    const create = async () => (await stack.api.create('collections', { collection: {} })).uuid;
    const describe = (uuid, description) =>
      stack.api.http.json('PUT', `/arvados/v1/collections/${uuid}`, {
        json: { collection: { description } },
      });
    const [edited, fresh, other] = [await create(), await create(), await create()];
    for (const index of range(count)) await describe(edited, String(index).padEnd(DESCRIPTION_BYTES, '.'));
    for (const uuid of [edited, fresh]) await describe(uuid, 'short');

    const read = (uuid) => stack.api.get('collections', uuid);
    const repeatedly = (uuid) => async () => median(await timesOf(samples, () => read(uuid)));
    const afterRestart = (uuid) => async () => {
      await stack.stop();
      await stack.start();
      await read(other);
      await stack.waitUntilIdle();
      return timeOf(() => read(uuid));
    };
    const compare = async (work, turns, measure) =>
      ratio({
        work,
        against: 'A new collection',
        unit: 'ms',
        target: atMost(2),
        ...(await alternate(turns, { ours: measure(edited), theirs: measure(fresh) }, () =>
          stack.waitUntilIdle(),
        )),
      });
    return [
      await compare(`Get, after ${count} large edits`, rounds, repeatedly),
      await compare(`The first get after a restart, after ${count} large edits`, slowRounds, afterRestart),
    ];
  });
