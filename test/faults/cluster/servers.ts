import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import Docker from 'dockerode';
import { MongoClient } from 'mongodb';
import { vi } from 'vitest';
import { Daemon, MONGOD, NATS_SERVER, ensureProgram, searchPath } from '@reprise/local-servers';
import { recordedProcess } from '@reprise/platform';
import { docker as sharedEngine } from '../../support/docker';
import { servers } from '../../support/processes';

const [MONGO_PORT, NATS_PORT, NATS_ROUTE_PORT] = [27017, 4222, 6222];
/** The setting that docs/deploying.md advises, shortened to match the suite's short leases. */
const NATS_CONFIG = 'ping_interval: "2s"';
const context = { env: process.env, say: () => undefined };
const threeHosts = (network) => Promise.all([0, 1, 2].map(() => network.addHost()));

/** A server that can be killed and started again. */
class Server {
  constructor(folder, [command, args], ready) {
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
    const pid = await recordedProcess(path.join(this.folder, 'process'));
    if (pid) process.kill(pid, 'SIGKILL');
    await this.stop();
  }

  stop = () => this.daemon?.stop();
}

/** Three MongoDB members, each on a host of its own. */
export class ReplicaSet {
  members = [];

  async start(network, parentFolder) {
    const mongod = await ensureProgram(MONGOD, context);
    for (const [index, host] of (await threeHosts(network)).entries()) {
      const folder = path.join(parentFolder, `mongodb-${index}`);
      const command = host.within(
        mongod,
        ...['--dbpath', folder, '--replSet', 'faults', '--bind_ip', host.address, '--nounixsocket'],
        ...['--wiredTigerCacheSizeGB', '0.25', '--oplogSize', '512', '--quiet'],
        ...['--setParameter', 'diagnosticDataCollectionEnabled=false'],
        ...['--networkMessageCompressors', 'disabled'],
      );
      // Direct, so that the driver never tries the members' own addresses, which only the test network has.
      const url = `mongodb://127.0.0.1:${await network.forward(host, MONGO_PORT)}/reprise?directConnection=true`;
      const client = new MongoClient(url, { serverSelectionTimeoutMS: 2000 });
      const admin = (command) => client.db('admin').command(command);
      const server = new Server(folder, command, () => client.connect().then(() => admin({ ping: 1 })));
      this.members.push(Object.assign(server, { host, client, admin }));
    }
    await Promise.all(this.members.map((member) => member.start()));

    const hosts = this.members.map(({ host }) => `${host.address}:${MONGO_PORT}`);
    const settings = { electionTimeoutMillis: 3000, heartbeatIntervalMillis: 500 };
    await this.members[0].admin({
      replSetInitiate: { _id: 'faults', settings, members: hosts.map((host, _id) => ({ _id, host })) },
    });
    this.url = `mongodb://${hosts}/reprise?replicaSet=faults`;
    await this.primary();
  }

  /** Waits until one of `candidates` is the primary and a majority takes its writes, and returns that member. */
  primary(candidates = this.members) {
    const write = async (member) => {
      const writeConcern = { w: 'majority', wtimeoutMS: 2000 };
      await member.client.db().collection('ready').insertOne({}, { writeConcern });
      return member;
    };
    return vi.waitFor(() => Promise.any(candidates.map(write)), { timeout: 120_000, interval: 200 });
  }

  /** Waits until every member is the primary or a secondary. */
  async waitForAllMembers() {
    const check = async ({ admin }) => {
      const { isWritablePrimary, secondary } = await admin({ hello: 1 });
      if (!isWritablePrimary && !secondary) throw new Error('A MongoDB member has not rejoined.');
    };
    await vi.waitFor(() => Promise.all(this.members.map(check)), { timeout: 120_000, interval: 200 });
  }

  /** Every event of the log, straight from MongoDB. */
  async *events() {
    const commits = (await this.primary()).client.db().collection('commits');
    for await (const { events } of commits.find({}, { readConcern: { level: 'majority' } }).sort({ _id: 1 }))
      for (const event of events) yield { ...event, data: JSON.parse(event.data) };
  }

  stop = () => Promise.all(this.members.map((member) => member.client.close().then(() => member.kill())));
}

/** Resolves if a NATS server greets a connection to this loopback port. */
async function checkNatsGreeting(port) {
  const socket = net.connect(port, '127.0.0.1');
  socket.on('end', () => socket.destroy(new Error('NATS did not greet')));
  await once(socket, 'data').finally(() => socket.destroy());
}

/** Three NATS servers, each on a host of its own. */
export class NatsCluster {
  servers = [];

  async start(network, parentFolder) {
    const program = await ensureProgram(NATS_SERVER, context);
    const hosts = await threeHosts(network);
    const routes = hosts.map(({ address }) => `nats://${address}:${NATS_ROUTE_PORT}`);
    const ports = await Promise.all(hosts.map((host) => network.forward(host, NATS_PORT)));
    const config = path.join(parentFolder, 'nats.conf');
    fs.writeFileSync(config, NATS_CONFIG);
    this.servers = hosts.map((host, index) => {
      const folder = path.join(parentFolder, `nats-${index}`);
      const command = host.within(
        ...[program, '--config', config],
        ...['--addr', host.address, '--jetstream', '--store_dir', folder, '--name', `nats-${index}`],
        ...['--cluster_name', 'faults', '--cluster', routes[index], '--routes', routes.join()],
        // Otherwise the suite's publisher would learn, and try, addresses that exist only in the test network.
        '--no_advertise',
      );
      return Object.assign(new Server(folder, command, () => checkNatsGreeting(ports[index])), { host });
    });
    await Promise.all(this.servers.map((server) => server.start()));
    this.url = hosts.map(({ address }) => `nats://${address}:${NATS_PORT}`).join();
    this.forwardedUrl = ports.map((port) => `nats://127.0.0.1:${port}`).join();
  }

  stop = () => Promise.all(this.servers.map((server) => server.kill()));
}

/** An engine in its own network namespace, so that it leaves the shared engine's bridge and firewall alone. */
export class DockerEngine {
  /** The engine sees only the mounts that exist when it starts. */
  async start(parentFolder) {
    // A short path, because socket paths are limited in length.
    this.folder = fs.mkdtempSync('/run/reprise-faults-');
    const socketPath = path.join(this.folder, 'docker.sock');
    this.url = `unix://${socketPath}`;
    this.api = new Docker({ socketPath, host: undefined });
    const args = [
      ...['--net', '--mount', 'dockerd', '--bridge=none', '--iptables=false', '--shutdown-timeout=1'],
      ...['--data-root', path.join(parentFolder, 'docker'), '--exec-root', path.join(this.folder, 'exec')],
      ...['--pidfile', path.join(this.folder, 'pid'), '-H', this.url],
    ];
    this.server = new Server(this.folder, ['unshare', args], () => this.api.ping());
    await this.server.start();
    const loading = await this.api.loadImage(await sharedEngine.getImage(servers.image).get());
    await loading.toArray();
  }

  async stop() {
    await this.server?.stop();
    if (this.folder) fs.rmSync(this.folder, { recursive: true, force: true });
  }
}
