import { connect } from 'nats';
import { natsOptions } from '@reprise/bus';
import { addressed, ExecutorSubjects, SchedulerSubjects } from '@reprise/contracts';
import { EMPTY_CONTENT, uuidOf } from '@reprise/domain';
import { Notifier, inParallel, randomText, sleep } from '@reprise/platform';
import { range, timeOf } from './measure';

const PARTITION = 'simulated';
const HEARTBEAT_MS = 5000;
const IN_FLIGHT = 64;

/**
 * Executors that speak to the real scheduler over the real bus, and run nothing. Each heartbeats, and for
 * each container asks for its description, has its start recorded, and reports a stored log and no output.
 */
export class Simulation {
  running = new Set();
  finalised = 0;
  progressed = new Notifier();

  static async start(site, count) {
    const simulation = new Simulation();
    const nats = await connect(natsOptions(site.env.REPRISE_NATS_URL));
    const { log_uuid: log } = await site.run(site.job());
    const {
      portable_data_hash: hash,
      file_count: files,
      file_size_total: bytes,
    } = await site.api.get('collections', log);
    const executors = range(count).map(() => uuidOf('local', 'executor', randomText(15)));
    Object.assign(simulation, { site, nats, executors, log: { hash, files, bytes } });
    await simulation.join();
    return simulation;
  }

  job = (name) => this.site.job(name, { scheduling_parameters: { partitions: [PARTITION] } });

  /** Requests per second, from the first submission until the last is published as Final. */
  async rateOf(count, jobOf) {
    await this.site.settle();
    const goal = this.finalised + count;
    const time = await timeOf(async () => {
      await inParallel(range(count), IN_FLIGHT, (index) => this.site.submit(jobOf(index)));
      while (this.finalised < goal && !this.failure) await this.progressed.wait();
    });
    if (this.failure) throw this.failure;
    return (count * 1000) / time;
  }

  /** Holds the heartbeats back, so that they slow nothing that Reprise is held against. */
  async hushed(work) {
    this.quiet = true;
    return work().finally(() => (this.quiet = false));
  }

  async stop() {
    this.stopped = true;
    await this.beating;
    await inParallel(this.executors, 1, (executor) => this.ask(SchedulerSubjects.leave, { executor }));
    await this.nats.close();
  }

  async join() {
    this.nats.subscribe(addressed(ExecutorSubjects.roster, '*'), {
      callback: (_, message) => this.follow(message.subject.split('.').at(-2), message.json().data),
    });
    this.nats.subscribe('reprise.events.*.request.*.RequestFinalised', {
      callback: () => {
        this.finalised++;
        this.progressed.notify();
      },
    });
    this.own = new Set(this.executors);
    await inParallel(this.executors, IN_FLIGHT, (executor) => this.heartbeat(executor));
    this.beating = this.beat();
  }

  /** Each executor has its own moment in the interval. */
  async beat() {
    const { executors } = this;
    for (let [next, began] = [0, performance.now()]; !this.stopped; await sleep(20)) {
      const due = ((performance.now() - began) / HEARTBEAT_MS) * executors.length;
      for (; next < due; next++)
        if (!this.quiet) this.watch(this.heartbeat(executors[next % executors.length]));
    }
  }

  async heartbeat(executor) {
    const offer = { name: executor, capacity: { vcpus: 4, ram: 2 ** 32, gpus: 0 }, partitions: [PARTITION] };
    this.follow(executor, await this.ask(SchedulerSubjects.heartbeat, { executor, offer }));
  }

  follow(executor, { entries }) {
    if (!this.own.has(executor)) return;
    for (const { container, auth } of entries)
      if (this.running.size < this.running.add(auth).size)
        this.watch(this.run({ executor, container, auth }));
  }

  async run(job) {
    await this.ask(SchedulerSubjects.describeJob, job);
    await this.ask(SchedulerSubjects.startJob, job);
    const completion = { exitCode: 0, outOfMemory: false, output: EMPTY_CONTENT, log: this.log };
    await this.ask(SchedulerSubjects.endJob, { ...job, completion });
  }

  /** In Nest's envelope, without the cost of its client. */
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

  watch(work) {
    work.catch((error) => {
      if (!this.stopped) this.failure = error;
      this.progressed.notify();
    });
  }
}
