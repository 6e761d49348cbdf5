import fs from 'node:fs';
import path from 'node:path';
import { randomText, Teardown, awaitAll } from '@reprise/platform';
import { Client } from '../../support/client';
import { launch, scratch } from '../../support/processes';
import { Disk } from './disk';
import { Network } from './network';
import { DockerEngine, NatsCluster, ReplicaSet } from './servers';

export const SERVICES = ['projector', 'scheduler', 'reuse', 'intake', 'orchestrator', 'gateway', 'executor'];
export const LEASE_SECONDS = 8;
const EXECUTOR_VCPUS = 3;
const [GATEWAY_PORT, MONITOR_PORT] = [7377, 7378];

/** One copy of one service, in a process and on a host of its own. */
class Service {
  /** What this service's earlier processes wrote to standard error. */
  earlierLog = '';

  /** @param cli The `reprise` program that its next process runs. */
  constructor(name, copy, host, cli) {
    Object.assign(this, { name, copy, host, cli, label: `${name}-${copy}` });
  }

  async start() {
    this.earlierLog = this.log();
    const command = this.host.within(process.execPath, this.cli, 'serve', '--json', this.name);
    this.process = launch(...command, { env: this.env });
    await this.process.printed(/^\{.*\}$/m);
  }

  stop = () => this.process?.stop('SIGTERM');
  kill = () => this.process?.stop('SIGKILL');
  log = () => this.earlierLog + (this.process?.output.stderr ?? '');
  isAlive = () => this.process.child.exitCode === null && this.process.child.signalCode === null;

  /** What `/readyz` says: `{ ready, report }`. */
  readiness = () =>
    fetch(`${this.monitorUrl}/readyz`).then(
      async (response) => ({ ready: response.ok, report: await response.text() }),
      (error) => ({ ready: false, report: error.message }),
    );
}

/** Three MongoDB members, three NATS servers, a Docker engine, small disks, and two of each service. Needs root. */
export class Cluster {
  folder = scratch('cluster');
  teardown = new Teardown();
  token = randomText(40);
  secretKey = randomText(40);
  network = this.teardown.add(new Network());
  services = [];

  /** @param cli The `reprise` program that the services start on. */
  async start(cli) {
    const { folder, network, teardown } = this;
    await network.start();
    this.blockStore = teardown.add(new Disk(path.join(folder, 'blocks'), 256));
    const workDisks = [0, 1].map((copy) => teardown.add(new Disk(path.join(folder, `work-${copy}`), 64)));
    this.mongo = teardown.add(new ReplicaSet());
    this.nats = teardown.add(new NatsCluster());
    this.docker = teardown.add(new DockerEngine());
    await awaitAll([
      this.mongo.start(network, folder),
      this.nats.start(network, folder),
      this.docker.start(folder),
    ]);

    teardown.defer(() => Promise.all(this.services.map((service) => service.kill())));
    for (const name of SERVICES) {
      for (const copy of [0, 1]) {
        const service = new Service(name, copy, await network.addHost(), cli);
        if (name === 'executor') service.disk = workDisks[copy];
        service.env = this.settingsOf(service);
        service.monitorUrl = await this.urlOf(service, MONITOR_PORT);
        this.services.push(service);
      }
      await awaitAll(this.copiesOf(name).map((service) => service.start()));
    }
    this.gatewayUrls = await Promise.all(
      this.copiesOf('gateway').map((gateway) => this.urlOf(gateway, GATEWAY_PORT)),
    );
    this.admin = new Client(this.gatewayUrls[0], this.token);
  }

  stop = () => this.teardown.stop();

  copiesOf = (name) => this.services.filter((service) => service.name === name);

  /** A new ordinary user: `{ uuid, token }`. */
  async addUser(username) {
    const { uuid } = await this.admin.post('users', { username });
    const token = await this.admin.post('api_client_authorizations', { owner_uuid: uuid });
    return { uuid, token: `v2/${token.uuid}/${token.api_token}` };
  }

  /** What jobs and applications have left on the engine and on the executors' disks. */
  async leftovers() {
    const { api } = this.docker;
    const containers = await api.listContainers({ all: true });
    const networks = await api.listNetworks({ filters: { type: ['custom'] } });
    const folders = this.copiesOf('executor').flatMap(({ disk }) =>
      fs.readdirSync(path.join(disk.folder, 'jobs')),
    );
    return [
      ...containers.map(({ Names }) => `the container ${Names[0]}`),
      ...networks.map(({ Name }) => `the network ${Name}`),
      ...folders.map((name) => `the folder ${name}`),
    ];
  }

  urlOf = async ({ host }, port) => `http://127.0.0.1:${await this.network.forward(host, port)}`;

  settingsOf({ name, copy, label, host, disk }) {
    const shared = {
      REPRISE_NATS_URL: this.nats.url,
      REPRISE_LEASE_SECONDS: String(LEASE_SECONDS),
      REPRISE_MONITOR_HOST: host.address,
      REPRISE_MONITOR_PORT: String(MONITOR_PORT),
    };
    if (name === 'executor') {
      return {
        ...shared,
        DOCKER_HOST: this.docker.url,
        REPRISE_URL: `http://${this.copiesOf('gateway')[copy].host.address}:${GATEWAY_PORT}`,
        REPRISE_WORK_DIR: disk.folder,
        REPRISE_EXECUTOR_NAME: label,
        REPRISE_EXECUTOR_PARTITIONS: label,
        REPRISE_EXECUTOR_VCPUS: String(EXECUTOR_VCPUS),
        REPRISE_APP_STOP_SECONDS: '0',
      };
    }
    return {
      ...shared,
      REPRISE_MONGODB_URL: this.mongo.url,
      REPRISE_SECRET_KEY: this.secretKey,
      REPRISE_ROOT_TOKEN: this.token,
      REPRISE_BLOCKS_DIR: this.blockStore.folder,
      REPRISE_NATS_REPLICAS: '3',
      REPRISE_HOST: host.address,
      REPRISE_PORT: String(GATEWAY_PORT),
    };
  }
}
