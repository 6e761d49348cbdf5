import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import Docker from 'dockerode';
import { MongoClient } from 'mongodb';
import { accepts, Daemon, freePort, MONGOD, NATS_SERVER, obtain, searchPath } from '@reprise/local-servers';
import { markedProcess, randomText, Teardown } from '@reprise/platform';
import { Client } from '../support/client';
import { docker as sharedEngine } from '../support/docker';
import { launchCli, scratch, servers } from '../support/processes';

export const SERVICES = ['projector', 'scheduler', 'reuse', 'intake', 'orchestrator', 'gateway', 'executor'];
export const LEASE_SECONDS = 8;
export const EXECUTOR_VCPUS = 2;

const context = { env: process.env, say: () => undefined };
const ports = async (count) => {
  const chosen = new Set();
  while (chosen.size < count) chosen.add(await freePort());
  return [...chosen];
};

/** A server that can be killed and started again. */
class Node {
  constructor(folder, command, args, ready) {
    Object.assign(this, { folder, command, args, ready });
  }

  async start() {
    await Daemon.clear(this.folder);
    this.daemon = await Daemon.start(path.basename(this.folder), this.folder, this.command, this.args, {
      PATH: searchPath(process.env),
    });
    await this.daemon.until(this.ready);
  }

  async kill() {
    const pid = await markedProcess(path.join(this.folder, 'process'));
    if (pid) process.kill(pid, 'SIGKILL');
    await this.stop();
  }

  stop = () => this.daemon?.stop();
}

/** One copy of one service, in a process of its own. */
class Service {
  constructor(name, env) {
    Object.assign(this, { name, env, log: '' });
  }

  async start() {
    this.process = launchCli(['serve', '--json', this.name], { env: this.env });
    void this.process.ended.then(({ stderr }) => (this.log += stderr));
    await this.process.printed(/^\{.*\}$/m);
  }

  kill = () => this.process?.stop('SIGKILL');
  errors = () => (this.log + this.process.output.stderr).match(/^\{"level":"error".*/gm) ?? [];
  isAlive = () => this.process.child.exitCode === null && this.process.child.signalCode === null;
  isReady = () =>
    fetch(`http://127.0.0.1:${this.env.REPRISE_MONITOR_PORT}/readyz`).then(
      ({ ok }) => ok,
      () => false,
    );
}

/** Three MongoDB members, three NATS servers, a Docker engine, a small block store, and two of each service. Needs root. */
export class Cluster {
  folder = scratch('cluster');
  teardown = new Teardown();
  token = randomText(40);
  blocksDir = path.join(this.folder, 'blocks');

  async start() {
    const all = await ports(9 + 2 + SERVICES.length * 2);
    await Promise.all([
      this.startMongo(all.splice(0, 3)),
      this.startNats(all.splice(0, 3), all.splice(0, 3)),
      this.startDocker(),
    ]);
    fs.mkdirSync(this.blocksDir);
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=128m', 'tmpfs', this.blocksDir]);
    this.teardown.defer(() => void execFileSync('umount', ['--lazy', this.blocksDir]));

    const gateways = all.splice(0, 2);
    this.clients = gateways.map((port) => new Client(`http://127.0.0.1:${port}`, this.token));
    const shared = { REPRISE_NATS_URL: this.natsUrl, REPRISE_LEASE_SECONDS: String(LEASE_SECONDS) };
    const trusted = {
      REPRISE_MONGODB_URL: this.mongoUrl,
      REPRISE_SECRET_KEY: randomText(40),
      REPRISE_ROOT_TOKEN: this.token,
      REPRISE_BLOCKS_DIR: this.blocksDir,
      REPRISE_NATS_REPLICAS: '3',
    };
    const executor = (copy) => ({
      DOCKER_HOST: this.dockerUrl,
      REPRISE_URL: this.clients[copy].url,
      REPRISE_WORK_DIR: path.join(this.folder, `executor-${copy}`),
      REPRISE_EXECUTOR_VCPUS: String(EXECUTOR_VCPUS),
      REPRISE_APP_STOP_SECONDS: '0',
    });
    this.services = SERVICES.flatMap((name) =>
      [0, 1].map((copy) => {
        const own =
          name === 'executor' ? executor(copy) : { ...trusted, REPRISE_PORT: String(gateways[copy]) };
        return new Service(name, { ...shared, ...own, REPRISE_MONITOR_PORT: String(all.pop()) });
      }),
    );
    this.teardown.defer(() => Promise.all(this.services.map((service) => service.kill())));
    for (const name of SERVICES) await Promise.all(this.copiesOf(name).map((service) => service.start()));
  }

  copiesOf = (name) => this.services.filter((service) => service.name === name);

  stop = () => this.teardown.stop();

  async primary() {
    const { primary } = await this.mongo.db('admin').command({ hello: 1 });
    return this.members.find(({ args }) => primary.endsWith(`:${args[1]}`));
  }

  async events() {
    const commits = await this.mongo
      .db()
      .collection('commits')
      .find({}, { readConcern: { level: 'majority' } })
      .sort({ _id: 1 })
      .toArray();
    return commits.flatMap(({ events }) =>
      events.map((event) => ({ ...event, data: JSON.parse(event.data) })),
    );
  }

  async startMongo(at) {
    const mongod = await obtain(MONGOD, context);
    this.members = at.map((port, index) => {
      const folder = path.join(this.folder, `mongodb-${index}`);
      const small = [
        '--wiredTigerCacheSizeGB',
        '0.25',
        '--oplogSize',
        '128',
        '--setParameter',
        'diagnosticDataCollectionEnabled=false',
      ];
      const closed = [
        '--bind_ip',
        '127.0.0.1',
        '--nounixsocket',
        '--networkMessageCompressors',
        'disabled',
        '--quiet',
      ];
      return new Node(
        folder,
        mongod,
        ['--port', String(port), '--dbpath', folder, '--replSet', 'faults', ...small, ...closed],
        () => accepts(port),
      );
    });
    this.teardown.defer(() => Promise.all(this.members.map((member) => member.kill())));
    await Promise.all(this.members.map((member) => member.start()));

    const hosts = at.map((port) => `127.0.0.1:${port}`);
    const first = await MongoClient.connect(`mongodb://${hosts[0]}/?directConnection=true`);
    const settings = { electionTimeoutMillis: 3000, heartbeatIntervalMillis: 500 };
    await first.db('admin').command({
      replSetInitiate: { _id: 'faults', settings, members: hosts.map((host, _id) => ({ _id, host })) },
    });
    await first.close();
    this.mongoUrl = `mongodb://${hosts}/reprise?replicaSet=faults`;
    this.mongo = await MongoClient.connect(this.mongoUrl, { serverSelectionTimeoutMS: 60_000 });
    this.teardown.defer(() => this.mongo.close());
    await this.mongo.db().createCollection('ready');
  }

  async startNats(at, routesAt) {
    const server = await obtain(NATS_SERVER, context);
    const routes = routesAt.map((port) => `nats://127.0.0.1:${port}`);
    this.brokers = at.map((port, index) => {
      const folder = path.join(this.folder, `nats-${index}`);
      const clustered = [
        '--name',
        `nats-${index}`,
        '--cluster_name',
        'faults',
        '--cluster',
        routes[index],
        '--routes',
        routes.join(),
      ];
      return new Node(
        folder,
        server,
        ['--addr', '127.0.0.1', '--port', String(port), '--jetstream', '--store_dir', folder, ...clustered],
        () => accepts(port),
      );
    });
    this.teardown.defer(() => Promise.all(this.brokers.map((broker) => broker.kill())));
    await Promise.all(this.brokers.map((broker) => broker.start()));
    this.natsUrl = at.map((port) => `nats://127.0.0.1:${port}`).join();
  }

  /** In a network namespace of its own, so that it leaves the other engine's bridge and firewall alone. */
  async startDocker() {
    // Short, for the sockets under it.
    const folder = fs.mkdtempSync('/run/reprise-faults-');
    const socketPath = path.join(folder, 'docker.sock');
    const data = path.join(this.folder, 'docker');
    const args = [
      '--data-root',
      data,
      '--exec-root',
      path.join(folder, 'exec'),
      '--pidfile',
      path.join(folder, 'pid'),
      '-H',
      `unix://${socketPath}`,
    ];
    this.dockerUrl = `unix://${socketPath}`;
    this.docker = new Docker({ socketPath, host: undefined });
    this.engine = new Node(
      folder,
      'unshare',
      ['--net', '--mount', 'dockerd', '--bridge=none', '--iptables=false', '--shutdown-timeout=1', ...args],
      () => this.docker.ping(),
    );
    this.teardown.defer(async () => {
      await this.engine.stop();
      fs.rmSync(folder, { recursive: true, force: true });
    });
    await this.engine.start();
    const loading = await this.docker.loadImage(await sharedEngine.getImage(servers.image).get());
    await loading.toArray();
  }
}
