import { connect } from '@reprise/client';
import { sleep, within } from '@reprise/platform';
import { unservedClients } from './checker/availability';
import { Load, STEADY_CLIENTS } from './clients/load';
import { NoisyNeighbour } from './clients/noisy-neighbour';
import { PipelineClient } from './clients/pipeline-client';
import { RetryingClient } from './clients/retrying-client';
import { withAttributes, wordTask } from './clients/tasks';
import { StartRecorder } from './cluster/start-recorder';
import { seeded } from './schedule/schedule';

/** Every wait ends as soon as there is progress. A wait fails only after this long with no progress. */
export const STALL_TIMEOUT_MS = 120_000;
const NEWCOMER_PAUSE_MS = 2000;
/** The event fields that the checker reads. They are small, while the neighbour makes other fields huge. */
const KEPT_DATA =
  'auth batch cause container fingerprint holder offer outcome output request resources scheduling user'.split(
    ' ',
  );

/** Whether `condition` became true within `STALL_TIMEOUT_MS`. */
async function eventually(condition) {
  for (const deadline = Date.now() + STALL_TIMEOUT_MS; Date.now() < deadline; await sleep(100))
    if (await condition()) return true;
  return false;
}

/** One run of a schedule: the clients of a cluster, and the evidence that the checker gets. */
export class Run {
  /** `{ when, clients, from, to }`: each of those clients had to be served in that time. */
  progressPeriods = [];
  /** `{ service, when, ready }`: what the probe of a service that was cut off said in the end. */
  probes = [];
  /** `{ service, when, cause }` for a service that did not recover. */
  unready = [];
  /** `{ executor, from, to }` */
  fullDisks = [];
  /** Set once a wait has timed out. More faults would only hide the cause. */
  stalled = false;
  /** The name of the fault that is being applied. */
  fault;

  constructor(cluster, seed) {
    Object.assign(this, { cluster, seed, random: seeded(seed) });
  }

  async start() {
    const { cluster, seed } = this;
    const [ordinary, neighbour] = [await cluster.addUser('ordinary'), await cluster.addUser('neighbour')];
    this.ordinaryUser = ordinary.uuid;
    this.recorder = new StartRecorder(cluster.docker.api);
    this.publisher = await connect({ url: cluster.nats.forwardedUrl, token: ordinary.token });
    this.user = new RetryingClient(cluster.gatewayUrls, ordinary.token, seeded(seed + 1));
    this.load = new Load(this.user, this.publisher, seeded(seed + 2));
    this.pipelines = new PipelineClient(this.load);
    this.neighbour = new NoisyNeighbour(this.user.withToken(neighbour.token), this.load, cluster.secretKey);
  }

  async stopClients() {
    const timer = setTimeout(() => this.user.abandoned.abort(), this.stalled ? 0 : 2 * STALL_TIMEOUT_MS);
    this.pipelines.stop();
    await this.neighbour.stop();
    await this.load.stop();
    clearTimeout(timer);
    await this.publisher.close();
  }

  /** Waits until each steady client has finished a request that it sent at `from` or later. */
  awaitSteadyClients = (when, from = Date.now()) =>
    this.awaitProgress({ when, clients: STEADY_CLIENTS, from });

  /** Keeps asking for jobs that have never run, until one has succeeded. */
  async awaitNewWork() {
    const period = { when: `during ${this.fault}`, clients: ['newcomer'], from: Date.now() };
    const served = this.awaitProgress(period).then(() => true);
    // Back off, or a slow machine would be left with a backlog.
    for (let pauseMs = NEWCOMER_PAUSE_MS; ; pauseMs += NEWCOMER_PAUSE_MS / 2) {
      void this.load.run('newcomer', withAttributes(wordTask(), { priority: 5 }));
      if (await within(pauseMs, served)) return;
    }
  }

  async awaitProgress(period) {
    const isServed = () =>
      unservedClients({ ...period, to: Date.now() }, this.load.acknowledged).length === 0;
    if (!(await eventually(isServed))) this.stalled = true;
    this.progressPeriods.push({ ...period, to: Date.now() });
  }

  async awaitFailedProbe(service) {
    const failed = await eventually(async () => !(await service.readiness()).ready);
    this.probes.push({ service: service.label, when: `during ${this.fault}`, ready: !failed });
  }

  async awaitReady(services = this.cluster.services) {
    for (const service of services) {
      const settled = await eventually(async () => !service.isAlive() || (await service.readiness()).ready);
      if (settled && service.isAlive()) continue;
      const cause = settled
        ? `it crashed: ${service.log().slice(-2000)}`
        : (await service.readiness()).report;
      this.unready.push({ service: service.label, when: `after ${this.fault}`, cause });
      this.stalled = true;
      return;
    }
  }

  async evidence() {
    const { cluster, load, user, neighbour, progressPeriods, probes, unready, fullDisks, ordinaryUser } =
      this;
    if (!this.stalled) await eventually(async () => (await cluster.leftovers()).length === 0);
    // Stop recording before reading the log, so that the log includes every start that was recorded.
    const starts = await this.recorder.stop();
    const events = [];
    for await (const { position, stream, version, type, time, data } of cluster.mongo.events()) {
      const kept = Object.entries(data).filter(([key]) => KEPT_DATA.includes(key));
      events.push({
        position,
        stream,
        version,
        type,
        time: Date.parse(time),
        data: Object.fromEntries(kept),
      });
    }
    const { code, stdout, stderr } = await cluster.admin.cli(['verify', '--json']);
    return {
      ...{
        acknowledged: load.acknowledged,
        batches: this.pipelines.batches,
        unexpectedReplies: user.unexpectedReplies,
        ordinaryUser,
        neighbourObjects: neighbour.accepted,
        neighbourRefusals: neighbour.refused,
      },
      ...{ progressPeriods, probes, unready, fullDisks, events },
      starts,
      leftovers: this.stalled ? [] : await cluster.leftovers(),
      verification: { code, output: stdout + stderr },
      logged: cluster.services.flatMap(({ label, log }) =>
        (log().match(/^\{"level":"(error|warn)".*/gm) ?? []).map((line) => ({ service: label, line })),
      ),
    };
  }
}
