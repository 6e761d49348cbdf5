import { fold as foldEvent } from '@reprise/domain';
import { CommitStore } from '@reprise/event-log';
import { readLog } from '../baselines';
import { alternate, atLeast, atMost, median, ratio, timeOf, timesOf } from '../measure';
import { SimulatedExecutors } from '../simulated-executors';
import { waitingJob } from './requests';

const REQUESTS_PER_CONTAINER = 10;

/** A stack with a history of finished requests, of which one in ten ran and the others were reused. */
const stackWithHistory = (bench, count) =>
  bench.once(`history of ${count}`, async () => {
    bench.say(`making a history of ${count} requests`);
    const stack = await bench.newStack();
    const simulation = await SimulatedExecutors.start(stack, 16);
    const distinct = count / REQUESTS_PER_CONTAINER;
    await simulation.rateOf(count, (index) => simulation.job(`old ${index % distinct}`));
    await simulation.stop();
    await stack.waitUntilIdle();
    return Object.assign(stack, { distinct, oldJob: (index) => simulation.job(`old ${index % distinct}`) });
  });

export async function fold(bench) {
  const stack = await stackWithHistory(bench, bench.size.history);
  const store = await CommitStore.open(stack.db);
  const events = await readLog(stack);
  async function foldLog() {
    const states = new Map();
    for (let position = 0; position < events;)
      for (const event of await store.from(position + 1, 2000)) {
        states.set(event.stream, foldEvent(states.get(event.stream), event));
        position = event.position;
      }
  }
  const rate = (work) => async () => (events * 1000) / (await timeOf(work));
  const results = await alternate(bench.size.rounds, {
    ours: rate(foldLog),
    theirs: rate(() => readLog(stack)),
  });
  return [
    ratio({ work: 'Folding the log', against: 'A cursor', unit: '/s', target: atLeast(0.5), ...results }),
  ];
}

export async function replay(bench) {
  const stack = await stackWithHistory(bench, bench.size.history);
  const { db } = stack;
  const { generation } = await db.collection('lists.registry').findOne();
  const listRows = [];
  for (const { name } of await db
    .listCollections({ name: new RegExp(`^(lists|lookups)\\.${generation}\\.`) })
    .toArray())
    listRows.push({
      rows: await db.collection(name).find().toArray(),
      indexes: await db.collection(name).indexes(),
    });

  const baseline = (indexed) => async () => {
    const filled = listRows.filter(({ rows }) => rows.length > 0);
    const copyOf = (index) =>
      db.collection(`bench.${index}`, { writeConcern: { w: 'majority', journal: true } });
    const time = await timeOf(async () => {
      await readLog(stack);
      for (const [index, { rows, indexes }] of filled.entries()) {
        if (indexed) await copyOf(index).createIndexes(indexes.slice(1));
        await copyOf(index).insertMany(rows, { ordered: false });
      }
    });
    for (const index of filled.keys()) await copyOf(index).drop();
    return time;
  };
  const contenders = {
    ours: () => timeOf(() => stack.cli('replay')),
    bare: baseline(false),
    indexed: baseline(true),
  };
  const { ours, bare, indexed } = await alternate(bench.size.slowRounds, contenders, () =>
    stack.waitUntilIdle(),
  );
  const shared = { work: '`reprise replay`', unit: 'ms', ours };
  return [
    ratio({ ...shared, against: 'The cursor, and bulk inserts', theirs: bare, target: atMost(2) }),
    ratio({ ...shared, against: 'The same, with the rows’ indexes', theirs: indexed }),
  ];
}

/** Each operation takes a stack, one of its old requests, and a number that differs on every call. */
const OPERATIONS = {
  Submit: (stack) => stack.submit(waitingJob(stack)),
  'A reuse hit': (stack, _, turn) => stack.run(stack.oldJob(turn)),
  Get: (stack, { uuid }) => stack.api.get('container_requests', uuid),
  'A list’s first page': (stack) => stack.api.list('container_requests', {}),
  '`--at`': (stack, { uuid, created_at: time }) => stack.api.get('container_requests', uuid, { as_of: time }),
  '`why`': (stack, { uuid }) => stack.api.http.json('GET', `/v1/why/${uuid}`),
};

/** Old requests from all over the history, so that few are in any cache. */
async function sampleOf({ db }, count) {
  const { generation } = await db.collection('lists.registry').findOne();
  const pipeline = [{ $sample: { size: count } }, { $project: { uuid: '$_id', created_at: 1 } }];
  return db.collection(`lists.${generation}.request`).aggregate(pipeline).toArray();
}

export async function scale(bench) {
  const { rounds, slowRounds, samples, history: few } = bench.size;
  const stacks = {
    ours: await stackWithHistory(bench, few * 10),
    theirs: await stackWithHistory(bench, few),
  };
  const onEach = (measure) => ({ ours: () => measure(stacks.ours), theirs: () => measure(stacks.theirs) });
  const waitUntilIdle = () => Promise.all(Object.values(stacks).map((stack) => stack.waitUntilIdle()));
  const [many, against] = [few * 10, few].map((count) => `${count.toLocaleString('en')} requests`);
  const figure = (name, results) =>
    ratio({ work: `${name}, at ${many}`, against, unit: 'ms', target: atMost(1.3), ...results });

  async function restart(stack) {
    await stack.stop();
    return timeOf(async () => {
      await stack.start();
      await stack.submit(waitingJob(stack));
    });
  }
  // First, so that both stacks then answer from caches that are equally cold.
  const startUp = figure('Start-up', await alternate(slowRounds, onEach(restart), waitUntilIdle));

  const figures = [];
  let turn = 0;
  for (const [name, operation] of Object.entries(OPERATIONS)) {
    const measure = async (stack) => {
      const old = await sampleOf(stack, Math.ceil(samples / 4));
      return median(await timesOf(old.length, (index) => operation(stack, old[index], (turn += 37))));
    };
    figures.push(figure(name, await alternate(rounds, onEach(measure), waitUntilIdle)));
  }
  return [...figures, startUp];
}
