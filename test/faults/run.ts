import { connect } from '@reprise/client';
import { sleep, within } from '@reprise/platform';
import { unserved } from './checker/service';
import { Load, STEADY_CLIENTS } from './clients/load';
import { Neighbour } from './clients/neighbour';
import { PatientClient } from './clients/patient-client';
import { withAttributes, wordTask } from './clients/tasks';
import { StartRecorder } from './cluster/start-recorder';
import { seeded } from './schedule/schedule';

/** Every wait ends as soon as there is progress. Only one that sees none for this long is a failure. */
export const PATIENCE_MS = 120_000;
const NEWCOMER_PAUSE_MS = 2000;
/** The checker reads these, and they are small. Others can be as large as the neighbour makes them. */
const KEPT_DATA =
  'auth cause container fingerprint holder offer outcome output request resources scheduling user'.split(' ');

/** Whether `condition` came to hold before the patience ran out. */
async function eventually(condition) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(100))
    if (await condition()) return true;
  return false;
}

/** One run of a schedule: the clients of a cluster, and the evidence that the checker gets. */
export class Run {
  /** `{ when, clients, from, to }`: each of those clients had to be served in that time. */
  periods = [];
  /** `{ service, when, ready }`: what the probe of a service that was cut off said in the end. */
  probes = [];
  /** `{ service, when, cause }` for a service that did not recover. */
  unready = [];
  /** `{ executor, from, to }` */
  fullDisks = [];
  /** Set once a wait has run out. More faults would only hide the cause. */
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
    this.user = new PatientClient(cluster.gatewayUrls, ordinary.token, seeded(seed + 1));
    this.load = new Load(this.user, this.publisher, seeded(seed + 2));
    this.neighbour = new Neighbour(this.user.withToken(neighbour.token), this.load, cluster.secretKey);
  }

  async stopClients() {
    const timer = setTimeout(() => this.user.abandoned.abort(), this.stalled ? 0 : 2 * PATIENCE_MS);
    await this.neighbour.stop();
    await this.load.stop();
    clearTimeout(timer);
    await this.publisher.close();
  }

  /** Waits until each steady client has seen through a request that it sent at `from` or later. */
  awaitSteadyClients = (when, from = Date.now()) =>
    this.awaitService({ when, clients: STEADY_CLIENTS, from });

  /** Keeps asking for jobs that have never run, until one has succeeded. */
  async awaitNewWork() {
    const period = { when: `during ${this.fault}`, clients: ['newcomer'], from: Date.now() };
    const served = this.awaitService(period).then(() => true);
    // Ever less often, or a slow machine would be left with a backlog.
    for (let pauseMs = NEWCOMER_PAUSE_MS; ; pauseMs += NEWCOMER_PAUSE_MS / 2) {
      void this.load.run('newcomer', withAttributes(wordTask(), { priority: 5 }));
      if (await within(pauseMs, served)) return;
    }
  }

  async awaitService(period) {
    const isServed = () => unserved({ ...period, to: Date.now() }, this.load.told).length === 0;
    if (!(await eventually(isServed))) this.stalled = true;
    this.periods.push({ ...period, to: Date.now() });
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
    const { cluster, load, user, neighbour, periods, probes, unready, fullDisks, ordinaryUser } = this;
    if (!this.stalled) await eventually(async () => (await cluster.leftovers()).length === 0);
    // Before the log is read, which then has every start that Docker has seen.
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
        told: load.told,
        surprises: user.surprises,
        ordinaryUser,
        neighbourObjects: neighbour.accepted,
        neighbourRefusals: neighbour.refused,
      },
      ...{ periods, probes, unready, fullDisks, events },
      starts,
      leftovers: this.stalled ? [] : await cluster.leftovers(),
      verification: { code, said: stdout + stderr },
      logged: cluster.services.flatMap(({ label, log }) =>
        (log().match(/^\{"level":"(error|warn)".*/gm) ?? []).map((line) => ({ service: label, line })),
      ),
    };
  }
}
