import { Queue, schedule } from '@reprise/domain';
import { claimed, given, id, locked, queued } from '../../support/given';
import { alternate, atMost, median, range, ratio, timesOf } from '../measure';

const HOSTS = 100;
const cpus = (vcpus) => ({ vcpus, ram: vcpus * 2 ** 30, gpus: 0 });

/** Of eight shapes and a hundred priorities, each younger than the one before. */
const containerOf = (index, ...history) => ({
  ...given(
    id('container', `c${index}`),
    queued(cpus(1 + (index % 8))),
    claimed(1 + (index % 100)),
    ...history,
  ),
  createdPosition: index,
});

/** One container arrives, and one is placed, on hosts of which one has room. */
function decider(length, samples) {
  const queue = new Queue();
  const waiting = new Map(range(length).map((index) => [containerOf(index).uuid, containerOf(index)]));
  for (const container of waiting.values()) queue.update(container);
  const hosts = range(HOSTS).map((index) => ({
    uuid: `host${index}`,
    offer: { name: `host${index}`, capacity: cpus(8), partitions: [] },
    holdings: index === 0 ? [] : [containerOf(7, locked)],
  }));

  let arrivals = length;
  return async () =>
    median(
      await timesOf(samples, () => {
        const [{ container }] = schedule(queue, hosts, { limit: 1 }).placements;
        const placed = waiting.get(container);
        queue.update({ ...placed, status: 'Locked' });
        queue.update({ ...placed, createdPosition: arrivals++ });
      }),
    );
}

export async function decision({ size: { rounds, samples, queued: few } }) {
  const results = await alternate(rounds, {
    ours: decider(few * 10, samples * 10),
    theirs: decider(few, samples * 10),
  });
  const [work, against] = [few * 10, few].map((count) => `${count.toLocaleString('en')} queued`);
  return [
    ratio({ work: `A scheduling decision, ${work}`, against, unit: 'ms', target: atMost(1.5), ...results }),
  ];
}
