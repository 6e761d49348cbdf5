import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import path from 'node:path';
import { execute, searchPath } from '@reprise/local-servers';
import { launch } from '../../support/processes';
import { installMissing } from '../../support/programs';

const PACKAGES = { ip: 'iproute2', nft: 'nftables' };
const env = { PATH: searchPath(process.env) };

/** Drops, with no reply, each packet whose source and destination are a pair in the set `cut`. */
const FIREWALL = `
table ip faults {
  set cut { type ipv4_addr . ipv4_addr; }
  counter dropped { }
  chain forward {
    type filter hook forward priority 0;
    ip saddr . ip daddr @cut counter name dropped drop
  }
}`;

/** A network namespace. It has no name, and goes away with its last process, so a killed suite leaves none. */
class Namespace {
  async open() {
    this.holder = launch('unshare', ['--net', 'sh', '-c', 'ip link set lo up && echo open && exec cat'], {
      env,
      stdio: 'pipe',
    });
    await this.holder.printed(/open/);
    this.pid = this.holder.child.pid;
    return this;
  }

  /** The program and arguments that run `command` in this namespace, as the same process. */
  within = (...command) => ['nsenter', [`--net=/proc/${this.pid}/ns/net`, ...command]];
  run = (...command) => execute(...this.within(...command), { env });
  ip = (...lines) => execFileSync(...this.within('ip', '-batch', '-'), { env, input: lines.join('\n') });
  close = () => this.holder.stop('SIGKILL');
}

/**
 * Each host is a network namespace, and one more namespace routes between them. No link or route leads out of
 * them, and the machine's own interfaces, routes and firewall stay as they are. Needs root.
 */
export class Network {
  hosts = [];

  async start() {
    await installMissing(PACKAGES);
    this.router = await new Namespace().open();
    await this.router.run('sh', '-c', 'echo 1 > /proc/sys/net/ipv4/ip_forward');
    await this.router.run('nft', FIREWALL);
    this.clientHost = await this.addHost();
    this.forwarder = spawn(
      ...this.clientHost.within(process.execPath, path.join(import.meta.dirname, 'forwarder.mjs')),
      { env, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] },
    );
  }

  async addHost() {
    const host = new Namespace();
    const number = this.hosts.push(host);
    const [link, gateway] = [`host${number}`, `10.77.${number}.1`];
    host.address = `10.77.${number}.2`;
    await host.open();
    this.router.ip(
      `link add ${link} type veth peer name eth0 netns ${host.pid}`,
      `address add ${gateway}/24 dev ${link}`,
      `link set ${link} up`,
    );
    host.ip(
      `address add ${host.address}/24 dev eth0`,
      'link set eth0 up',
      `route add 10.77.0.0/16 via ${gateway}`,
    );
    return host;
  }

  /** Returns a port on the machine's loopback that is forwarded, through `clientHost`, to a port of `host`. */
  forward(host, port) {
    const handOver = async () => {
      const server = net.createServer();
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const loopbackPort = server.address().port;
      this.forwarder.send({ host: host.address, port }, server);
      await once(this.forwarder, 'message');
      server.close();
      return loopbackPort;
    };
    // One at a time, because the forwarder's replies do not say which socket they are about.
    return (this.handingOver = Promise.resolve(this.handingOver).then(handOver));
  }

  /** Drops every packet from any of the hosts `senders` to any of the hosts `receivers`. */
  async drop(senders, receivers) {
    const pairs = senders.flatMap((from) => receivers.map((to) => `${from.address} . ${to.address}`));
    await this.router.run('nft', `add element ip faults cut { ${pairs.join(', ')} }`);
  }

  heal = () => this.router.run('nft', 'flush set ip faults cut');

  /** How many packets have been dropped in all. */
  async dropped() {
    return Number(/packets (\d+)/.exec(await this.router.run('nft', 'list counter ip faults dropped'))[1]);
  }

  async stop() {
    this.forwarder?.kill('SIGKILL');
    await Promise.all([this.router, ...this.hosts].map((namespace) => namespace?.close()));
  }
}
