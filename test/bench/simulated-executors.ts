import { connect } from 'nats';
import { natsOptions } from '@reprise/bus';
import { addressed, ExecutorSubjects, SchedulerSubjects } from '@reprise/contracts';
import { EMPTY_CONTENT, uuidOf } from '@reprise/domain';
import { Notifier, inParallel, randomText, sleep } from '@reprise/platform';
import { range, timeOf } from './measure';

export const PARTITION = 'simulated';
const HEARTBEAT_MS = 5000;
const IN_FLIGHT = 64;

/**
 * Executors that talk to the real scheduler over the real bus, and run nothing. Each sends heartbeats. For each
 * container it fetches the description, reports the start, and reports an end with a stored log. Its output is
 * what `outputOf` gives for the description, and by default empty.
 */
export class SimulatedExecutors {
  running = new Set();
  finalised = 0;
  progressed = new Notifier();

  static async start(stack, count, outputOf = () => EMPTY_CONTENT) {
    const simulation = new SimulatedExecutors();
    const nats = await connect(natsOptions(stack.env.REPRISE_NATS_URL));
    const { log_uuid: log } = await stack.run(stack.job());
    const {
      portable_data_hash: hash,
      file_count: files,
      file_size_total: bytes,
    } = await stack.api.get('collections', log);
    const executors = range(count).map(() => uuidOf('local', 'executor', randomText(15)));
    Object.assign(simulation, { stack, nats, executors, outputOf, log: { hash, files, bytes } });
    await simulation.join();
    return simulation;
  }

  job = (name) => this.stack.job(name, { scheduling_parameters: { partitions: [PARTITION] } });

  /** Requests per second, from the first submission until the last is published as Final. */
  async rateOf(count, jobOf) {
    await this.stack.waitUntilIdle();
    const goal = this.finalised + count;
    const time = await timeOf(async () => {
      await inParallel(range(count), IN_FLIGHT, (index) => this.stack.submit(jobOf(index)));
      while (this.finalised < goal && !this.failure) await this.progressed.wait();
    });
    if (this.failure) throw this.failure;
    return (count * 1000) / time;
  }

  /** Waits for `work`, unless an executor fails first. */
  async during(work) {
    let done = false;
    const ended = work.finally(() => {
      done = true;
      this.progressed.notify();
    });
    ended.catch(() => undefined);
    while (!done && !this.failure) await this.progressed.wait();
    if (this.failure) throw this.failure;
    return ended;
  }

  /** Pauses the heartbeats during `work`, so that they do not slow a baseline. */
  async withoutHeartbeats(work) {
    this.heartbeatsPaused = true;
    return work().finally(() => (this.heartbeatsPaused = false));
  }

  async stop() {
    this.stopped = true;
    await this.heartbeatLoop;
    await inParallel(this.executors, 1, (executor) => this.ask(SchedulerSubjects.leave, { executor }));
    await this.nats.close();
  }

  async join() {
    this.nats.subscribe(addressed(ExecutorSubjects.roster, '*'), {
      callback: (_, message) => this.handleRoster(message.subject.split('.').at(-2), message.json().data),
    });
    this.nats.subscribe('reprise.events.*.request.*.RequestFinalised', {
      callback: () => {
        this.finalised++;
        this.progressed.notify();
      },
    });
    this.own = new Set(this.executors);
    await inParallel(this.executors, IN_FLIGHT, (executor) => this.heartbeat(executor));
    this.heartbeatLoop = this.sendHeartbeats();
  }

  /** Spreads the executors' heartbeats evenly over the interval. */
  async sendHeartbeats() {
    const { executors } = this;
    for (let [next, began] = [0, performance.now()]; !this.stopped; await sleep(20)) {
      const due = ((performance.now() - began) / HEARTBEAT_MS) * executors.length;
      for (; next < due; next++)
        if (!this.heartbeatsPaused) this.recordFailure(this.heartbeat(executors[next % executors.length]));
    }
  }

  async heartbeat(executor) {
    const offer = { name: executor, capacity: { vcpus: 4, ram: 2 ** 32, gpus: 0 }, partitions: [PARTITION] };
    this.handleRoster(executor, await this.ask(SchedulerSubjects.heartbeat, { executor, offer }));
  }

  handleRoster(executor, { entries }) {
    if (!this.own.has(executor)) return;
    for (const { container, auth } of entries)
      if (this.running.size < this.running.add(auth).size)
        this.recordFailure(this.run({ executor, container, auth }));
  }

  async run(job) {
    const description = await this.ask(SchedulerSubjects.describeJob, job);
    await this.ask(SchedulerSubjects.startJob, job);
    const output = await this.outputOf(description);
    const completion = { exitCode: 0, outOfMemory: false, output, log: this.log };
    await this.ask(SchedulerSubjects.endJob, { ...job, completion });
  }

  /** Sends a call in Nest's envelope, without the overhead of Nest's client. */
  async ask(pattern, data) {
    const subject = addressed(pattern, data.executor);
    const body = JSON.stringify({ id: randomText(8), pattern: subject, data });
    for await (const message of await this.nats.requestMany(subject, body, { maxWait: 60_000 })) {
      const { err, response } = message.json();
      if (err) throw new Error(`${subject}: ${err.reason}`);
      if (typeof response !== 'string') return response;
    }
    throw new Error(`${subject} got no answer`);
  }

  recordFailure(work) {
    work.catch((error) => {
      if (!this.stopped) this.failure = error;
      this.progressed.notify();
    });
  }
}
