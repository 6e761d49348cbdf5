import { sleep, within } from '@reprise/platform';
import { largeTask, withAttributes } from '../clients/tasks';

/** How long the disk stays full at most. An executor may hold work back meanwhile, so results may not come sooner. */
const LONGEST_MS = 8000;

/** Runs jobs that write more than fits on one executor's disk, and asks for them again once the disk has room. */
const fillingExecutor =
  (bytesLeft) =>
  async ({ cluster, load, random, fullDisks }) => {
    const { disk, label } = random.pick(cluster.copiesOf('executor'));
    const attributes = { priority: 10, scheduling_parameters: { partitions: [label] } };
    const tasks = [largeTask(), largeTask()].map((task) => withAttributes(task, attributes));
    const runAll = () => Promise.all(tasks.map((task) => load.run('large output', task)));

    const from = Date.now();
    disk.fill(bytesLeft);
    const results = runAll();
    await within(bytesLeft > 0 ? LONGEST_MS : 3000, results);
    disk.free();
    fullDisks.push({ executor: label, from, to: Date.now() });
    void load.track(results.then(runAll));
  };

export const FULL_DISKS = {
  "an executor's disk with 1 MiB left": fillingExecutor(2 ** 20),
  "an executor's disk with nothing left": fillingExecutor(0),

  async 'a full block store'({ cluster: { blockStore } }) {
    blockStore.fill();
    await sleep(3000);
    blockStore.free();
  },
};
