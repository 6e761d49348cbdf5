import { describe, expect, it } from 'vitest';
import { schedule } from './placement';
import { Queue, WatchedMap } from './queue';

const SHAPES = 8192;
/** A few paths from the root of a tree to a leaf. Looking at every shape would take `SHAPES` steps or more. */
const FEW_PATHS = 10 * Math.log2(SHAPES);

const GiB = 2 ** 30;
const small = { vcpus: 1, ram: GiB, gpus: 0 };
const capacity = { vcpus: 8, ram: 8 * GiB, gpus: 1 };
const large = { vcpus: 10 ** 6, ram: 10 ** 6 * GiB, gpus: 10 ** 6 };

const containerOf = (position, { vcpus = 1, ram = GiB, gpus = 0, priority = 2, ...scheduling } = {}) => ({
  uuid: `c${position}`,
  status: 'Queued',
  priority,
  createdPosition: position,
  children: [],
  resources: { vcpus, ram, gpus },
  scheduling: { partitions: [], maxRunTime: 0, ...scheduling },
});

const hostOf = (uuid, offer = {}, holdings = []) => ({
  uuid,
  offer: { name: uuid, capacity, partitions: ['main'], ...offer },
  holdings,
});
const idle = [hostOf('idle')];
const swarm = ['one', 'two'].map((name) => hostOf(name, { swarm: { id: 'swarm', manager: true } }));
const member = (n, reserve, elastic = false) => ({ group: { id: `g${n}`, reserve, elastic } });
/** The numbers from 0 to `SHAPES`, in an order that is neither rising nor falling. */
const scattered = (n) => (n * 5063) % SHAPES;

function siteWith(shapeOf, hosts, members) {
  const queue = new Queue();
  const options = { reservations: new WatchedMap(), memberNeeds: new WatchedMap() };
  const round = (limit) => schedule(queue, hosts, { ...options, limit }).placements;
  const stepsOf = (work) => {
    const before = queue.index.steps;
    work();
    return queue.index.steps - before;
  };
  round();
  const submitting = stepsOf(() => {
    for (let n = 0; n < SHAPES; n++) {
      const container = containerOf(n, shapeOf(n));
      const { group } = container.scheduling;
      queue.update(container);
      if (group) options.reservations.set(group.id, group.reserve);
      if (members) options.memberNeeds.set(group.id, members);
    }
  });
  return { queue, round, stepsOf, stepsPerSubmission: submitting / SHAPES };
}

describe('with thousands of shapes that can have no host', () => {
  it.each([
    ['too much ram', (n) => ({ ram: 9 * GiB + n })],
    ['too many vcpus', (n) => ({ vcpus: 9 + n })],
    ['too many gpus', (n) => ({ gpus: 2 + n })],
    ['too many vcpus or too much ram', (n) => (n % 2 ? { vcpus: 9, ram: 1 + n } : { ram: 9 * GiB + n })],
    [
      'too much of any one resource',
      (n) => ({
        vcpus: 1 + scattered(n) / SHAPES,
        ram: 1 + n,
        [['vcpus', 'ram', 'gpus'][n % 3]]: 9 * GiB + scattered(n),
      }),
    ],
    [
      'every priority, size and limit',
      (n) => ({ ram: 9 * GiB + n, priority: 2 + (n % 999), size: n, maxRunTime: n }),
    ],
    ['an ability that no executor has', (n) => ({ ram: 1 + n, abilities: ['entrypoint'] })],
    ['partitions that do not exist', (n) => ({ partitions: [`p${n}`] })],
    ['lists of partitions', (n) => ({ vcpus: 9, partitions: [...'abcdefghij', `p${n}`, 'main'] })],
    ['a required partition that does not exist', (n) => ({ requiredPartitions: ['main', `p${n}`] })],
    [
      'host that only a busy host has',
      (n) => ({ ram: 9 * GiB + n }),
      [...idle, hostOf('busy', { capacity: large }, [containerOf(-1, large)])],
    ],
    [
      'host that a service never gives up',
      (n) => ({ ram: 5 * GiB + n }),
      [hostOf('serving', {}, [containerOf(-1, { ram: 4 * GiB, endless: true })])],
    ],
    [
      'more than any node of Slurm has',
      (n) => ({ ram: 9 * GiB + n }),
      [hostOf('slurm', { capacity: large, slurm: { nodes: [{ capacity, partitions: [] }] } })],
    ],
    ['groups that are too large for a host', (n) => member(n, large)],
    ['groups that are too large for a swarm', (n) => member(n, large), swarm, Array(17).fill(small)],
    ['elastic members of groups that have not started', (n) => member(n, large, true)],
  ])('%s: a submission, a round and a placement each take few steps', (_, shapeOf, hosts = idle, members) => {
    const { queue, round, stepsOf, stepsPerSubmission } = siteWith(shapeOf, hosts, members);
    expect(stepsPerSubmission).toBeLessThan(FEW_PATHS);
    expect(stepsOf(() => expect(round()).toEqual([]))).toBeLessThan(FEW_PATHS);

    queue.update(containerOf(SHAPES, { priority: 1 }));
    expect(stepsOf(() => expect(round()).toMatchObject([{ container: `c${SHAPES}` }]))).toBeLessThan(
      FEW_PATHS,
    );
  });
});

describe('with thousands of shapes that fit', () => {
  it.each([
    ['ram', (n) => ({ ram: GiB - n })],
    [
      'vcpus, ram and priority',
      (n) => ({ vcpus: 1 + (n % 8), ram: GiB - n, priority: 1 + (scattered(n) % 1000) }),
    ],
    ['partitions', (n) => ({ partitions: [`p${n}`, 'main'] })],
    ['group', (n) => member(n, small)],
  ])('and differ in %s, a submission and a placement each take few steps', (_, shapeOf) => {
    const { round, stepsOf, stepsPerSubmission } = siteWith(shapeOf, idle);
    expect(stepsPerSubmission).toBeLessThan(FEW_PATHS);
    expect(stepsOf(() => expect(round(1)).toHaveLength(1))).toBeLessThan(FEW_PATHS);
  });

  it('a round ends once the waiting containers hold all the capacity', () => {
    const busy = hostOf('busy', {}, [containerOf(-1, { ram: 7.5 * GiB })]);
    const { round, stepsOf } = siteWith((n) => ({ ram: GiB + n }), [busy]);
    expect(stepsOf(() => expect(round()).toEqual([]))).toBeLessThan(FEW_PATHS);
  });
});

it('keeps long lists of partitions apart, and a round reads only the names that executors offer', () => {
  const names = Array.from({ length: 5000 }, (_, n) => `p${n}`);
  const queue = new Queue();
  for (const [position, last] of ['none', 'main'].entries())
    queue.update(containerOf(position, { partitions: [...names, last] }));

  expect(schedule(queue, idle).placements).toEqual([{ container: 'c1', executor: 'idle' }]);
  expect(Array.from(queue.buckets(), ({ shape }) => shape.partitions)).toEqual([['p0'], ['main']]);
});
