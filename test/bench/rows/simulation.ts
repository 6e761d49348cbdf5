import { fold, millisecondsOf, timestampOf } from '@reprise/domain';
import { CommitStore } from '@reprise/event-log';
import { simulateHistory } from '@reprise/history';
import { alternate, amount, atLeast, atMost, median, quantile, range, ratio, timeOf } from '../measure';
import { shareCluster } from '../shared-cluster';

/** `why` is asked about one request in this many. */
const ASK_EVERY = 4;

const simulate = async (stack, ...args) => JSON.parse(await stack.cli('simulate', '--json', ...args));
const figure = (work, unit, value, target) => amount({ work, unit, values: [value], target });

/** A stack that four users have shared under the default policy, and what `why` told them meanwhile. */
const fairHistory = (bench) =>
  bench.once('a shared history', async () => {
    const stack = await bench.newStack();
    const answers = [];
    let count = 0;
    const executors = await shareCluster(stack, bench.size.sharedSeconds, async ({ uuid }, api) => {
      if (count++ % ASK_EVERY !== 0) return;
      const askedAt = Date.now();
      const { container, expected_start: expected } = await api.http.json('GET', `/v1/why/${uuid}`);
      if (container && expected) answers.push({ container, askedAt, ...expected });
    });
    bench.teardown.add(executors);
    return { stack, answers };
  });

/** The error of the simulated waits: under the settings of the log, and under others that were then really run. */
export async function waits(bench) {
  const { stack } = await fairHistory(bench);
  const fair = await simulate(stack, '--starts');
  const errors = fair.starts.map(
    ({ recorded, simulated }) =>
      Math.abs(Date.parse(simulated.started_at) - Date.parse(recorded.started_at)) / 1000,
  );
  const predicted = await bench.withStack(
    async (other) => {
      const executors = await shareCluster(other, bench.size.sharedSeconds);
      return simulate(other, '--order', 'fair').finally(() => executors.stop());
    },
    { REPRISE_SCHEDULING_ORDER: 'priority' },
  );

  const figures = [
    figure('`simulate`, unchanged settings: median error of a wait', 's', median(errors)),
    figure('`simulate`, unchanged settings: p95 error of a wait', 's', quantile(errors, 0.95)),
  ];
  for (const [member, name] of [
    ['median_wait_seconds', 'median'],
    ['p95_wait_seconds', 'p95'],
  ]) {
    const worstOf = ({ users }, label) =>
      Math.max(
        ...users.map(({ username, recorded, simulated }, index) => {
          const real = fair.users[index].recorded[member];
          bench.say(
            `${label}, ${username}, ${name}: ${recorded[member]} s → ${simulated[member]} s, really ${real} s`,
          );
          return Math.abs(simulated[member] - real);
        }),
      );
    figures.push(
      figure(
        `\`simulate\`, unchanged settings: worst error of a user’s ${name} wait`,
        's',
        worstOf(fair, 'unchanged'),
      ),
      figure(
        `\`simulate\`, another order: worst error of a user’s ${name} wait`,
        's',
        worstOf(predicted, 'another order'),
      ),
    );
  }
  return figures;
}

export async function expected(bench) {
  const { stack, answers } = await fairHistory(bench);
  const told = [];
  for (const { container, askedAt, earliest, latest } of answers.filter((answer) => answer.earliest)) {
    const { started_at: startedAt } = await stack.api.get('containers', container);
    const [start, from, to] = [startedAt, earliest, latest].map(
      (time) => (Date.parse(time) - askedAt) / 1000,
    );
    told.push({
      start,
      isCovered: from <= start && start <= to,
      error: Math.abs((from + to) / 2 - start),
      width: to - from,
    });
  }
  // At the smallest size, nothing may have had to wait.
  if (told.length === 0) return [];
  const all = (member) => told.map((each) => each[member]);
  bench.say(
    `why gave a range ${told.length} times in ${answers.length}; the median wait was ${median(all('start'))} s`,
  );
  return [
    figure('Expected start: answers with a range', '%', (100 * told.length) / answers.length),
    figure(
      'Expected start: starts within the range',
      '%',
      (100 * all('isCovered').filter(Boolean).length) / told.length,
      atLeast(80),
    ),
    figure('Expected start: median width of the range', 's', median(all('width'))),
    figure('Expected start: median error of its middle', 's', median(all('error'))),
    figure('Expected start: p95 error of its middle', 's', quantile(all('error'), 0.95)),
  ];
}

/** A log in which the shared history happens again and again, until it has `requests`. Every one of them runs. */
async function repeatedLog({ db }, requests) {
  const commits = await db.collection('commits').find().sort({ _id: 1 }).toArray();
  const events = commits.flatMap((commit) => commit.events);
  const period = millisecondsOf(events.at(-1).time) - millisecondsOf(events[0].time) + 1000;
  const copies = Math.ceil(requests / events.filter(({ type }) => type === 'RequestCreated').length);
  // Users and executors stay the same ones, and their streams go on.
  const lasting = /-(tpzed|7ekkf)-/;
  const store = await CommitStore.open(db, 'bench.log');
  for (const copy of range(copies)) {
    const renamed = (text) =>
      text.replace(/\blocal(?=-(?!tpzed|7ekkf)\w{5}-)/g, copy.toString(36).padStart(5, '0'));
    const again = (event) => ({
      ...event,
      stream: renamed(event.stream),
      data: renamed(event.data),
      position: event.position + copy * events.length,
      version: event.version + (lasting.test(event.stream) ? copy * events.length : 0),
      time: timestampOf(millisecondsOf(event.time) + copy * period),
    });
    await store.insertMany(
      commits.map(({ _id, events: some }) => ({ _id: _id + copy * events.length, events: some.map(again) })),
    );
  }
  const since = millisecondsOf(events[0].time);
  return { store, span: { first: 1, last: copies * events.length, since, until: since + copies * period } };
}

export async function speed(bench) {
  const { stack } = await fairHistory(bench);
  const requests = bench.size.history * 10;
  bench.say(`making a log of ${requests} requests`);
  const { store, span } = await repeatedLog(stack, requests);

  async function foldLog() {
    const states = new Map();
    for (let position = 0; position < span.last;)
      for (const event of await store.from(position + 1, 2000)) {
        states.set(event.stream, fold(states.get(event.stream), event));
        position = event.position;
      }
  }
  const { policy } = await simulate(stack);
  const options = {
    span,
    policy: { ...policy, halfLifeSeconds: policy.half_life_seconds },
    scenario: { users: [], limits: new Map(), addedHosts: [], removedHosts: [] },
  };
  async function simulateLog() {
    let report;
    for await (report of simulateHistory({ store, head: span.last }, options));
    if (report.simulated.started < requests)
      throw new Error(`Only ${report.simulated.started} requests started`);
  }
  const results = await alternate(bench.size.slowRounds, {
    ours: () => timeOf(simulateLog),
    theirs: () => timeOf(foldLog),
  });
  await stack.db.dropCollection('bench.log');
  const work = `Simulating ${requests.toLocaleString('en')} requests`;
  return [ratio({ work, against: 'Folding their events', unit: 'ms', target: atMost(5), ...results })];
}
