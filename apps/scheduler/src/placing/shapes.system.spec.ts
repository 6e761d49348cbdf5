import { beforeAll, expect, it } from 'vitest';
import { inParallel } from '@reprise/platform';
import { job } from '../../../../test/support/client';
import { useStack } from '../../../../test/support/stack';
import { scratch } from '../../../../test/support/processes';

const stack = useStack({ REPRISE_EXECUTOR_RAM: '1G' });

const GiB = 2 ** 30;
const SHAPES = 300;

const needing = (constraints, partitions = []) =>
  job('true', {
    priority: 1000,
    runtime_constraints: { vcpus: 1, ram: 2 ** 26, ...constraints },
    scheduling_parameters: { partitions },
  });

/** Each gives a numbered request that the stack's executor cannot run, and that is like no other. */
const UNPLACEABLE = [
  (n) => needing({ ram: 4 * GiB + n }),
  (n) => needing({ vcpus: 100 + n }),
  (n) => needing({}, [`p${n}`, `q${n}`]),
];

let neighbour, user;
const waiting = [];

beforeAll(async () => {
  [neighbour, user] = await Promise.all([stack.user(), stack.user()]);
  await inParallel(Array(SHAPES).keys(), 16, async (n) => {
    waiting[n] = await neighbour.submit(UNPLACEABLE[n % UNPLACEABLE.length](n));
  });
});

const queuedCount = async () =>
  (await neighbour.get('containers', { filters: [['state', '=', 'Queued']], limit: 0 })).items_available;

it("runs a user's job behind a neighbour's many shapes that fit nowhere", async () => {
  const { request } = await user.run(job('true'));

  expect(request.outcome).toBe('succeeded');
  expect(await queuedCount()).toBe(SHAPES);
});

it('places exactly the shapes that a new executor can run, by ram to the byte and by partition', async () => {
  const executor = await stack.serve(['executor'], {
    REPRISE_WORK_DIR: scratch(),
    REPRISE_EXECUTOR_RAM: String(4 * GiB + 3),
    REPRISE_EXECUTOR_PARTITIONS: 'q5',
  });

  for (const n of [0, 3, 5]) expect((await neighbour.finished(waiting[n])).request.outcome).toBe('succeeded');
  expect(await queuedCount()).toBe(SHAPES - 3);
  await executor.stop();
});
