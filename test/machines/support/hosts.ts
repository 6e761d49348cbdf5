import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import Docker from 'dockerode';
import { expect, vi } from 'vitest';
import { Daemon, freePort, searchPath } from '@reprise/local-servers';
import { recordedProcess } from '@reprise/platform';
import { docker as sharedEngine } from '../../support/docker';
import { launchCli, scratch, servers } from '../../support/processes';
import { installMissing } from '../../support/programs';

/** A Docker engine with no images, in network and mount namespaces of its own. Needs root. */
export class Host {
  /** Short, for the sockets under it. */
  folder = fs.mkdtempSync('/run/reprise-host-');
  data = scratch('docker');
  url = `unix://${this.folder}/docker.sock`;
  docker = new Docker({ socketPath: `${this.folder}/docker.sock`, host: undefined });

  async start() {
    await installMissing({ ip: 'iproute2' });
    const dockerd = [
      'dockerd',
      ...['--bridge=none', '--shutdown-timeout=1', '--data-root', this.data, '-H', this.url],
      ...['--exec-root', path.join(this.folder, 'exec'), '--pidfile', path.join(this.folder, 'pid')],
    ];
    const args = ['--net', '--mount', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh', ...dockerd];
    this.daemon = await Daemon.start('Docker', this.folder, 'unshare', args, {
      PATH: searchPath(process.env),
    });
    await this.daemon.until(() => this.docker.ping());
    this.pid = await recordedProcess(path.join(this.folder, 'process'));
    return this;
  }

  /** The command line that runs `command` in this host's network. */
  within = (...command) => ['nsenter', [`--net=/proc/${this.pid}/ns/net`, ...command]];

  run = (...command) =>
    execFileSync(...this.within(...command), { env: { PATH: searchPath(process.env) }, stdio: 'pipe' });

  async loadShellImage() {
    await (await this.docker.loadImage(await sharedEngine.getImage(servers.image).get())).toArray();
  }

  images = async () => (await this.docker.listImages()).map(({ Id }) => Id).sort();
  sandboxes = (all = true) => this.docker.listContainers({ all });

  /** Lets the one `gated` container here go on. */
  async release() {
    await expect.poll(() => this.sandboxes(false)).toHaveLength(1);
    const [{ Id }] = await this.sandboxes(false);
    const exec = await this.docker.getContainer(Id).exec({ Cmd: ['touch', '/tmp/go'] });
    await (await exec.start({ Detach: true })).toArray();
  }

  halt = () => this.daemon?.stop();

  async stop() {
    await this.halt();
    fs.rmSync(this.folder, { recursive: true, force: true });
  }
}

/** `reprise serve executor` with all that a remote one has: two URLs, a folder and a credential of its own. */
export class Executor {
  static async enrol(stack, name, env) {
    const token = (await stack.admin.cliOk(['nodes', 'add', name])).stdout.trim();
    return Object.assign(new Executor(), {
      stack,
      uuid: token.split('/')[0],
      env: {
        REPRISE_NATS_URL: `nats://${new URL(stack.clientEnv.REPRISE_NATS_URL).host}`,
        REPRISE_URL: stack.url,
        REPRISE_EXECUTOR_TOKEN: token,
        REPRISE_WORK_DIR: scratch('executor'),
        REPRISE_EXECUTOR_PARTITIONS: name,
        REPRISE_LEASE_SECONDS: stack.env.REPRISE_LEASE_SECONDS,
        REPRISE_MONITOR_PORT: String(await freePort()),
        ...env,
      },
    });
  }

  launch = launchCli;

  async start(env) {
    this.process = this.launch(['serve', '--json', 'executor'], { env: { ...this.env, ...env } });
    await this.process.printed(/^\{.*\}$/m);
    await vi.waitFor(async () => expect(await this.state()).toBe('ready'), { timeout: 45_000 });
    return this;
  }

  state = async () => (await this.stack.admin.get(`/v1/nodes/${this.uuid}`)).state;
  stop = (signal) => this.process?.stop(signal);

  async readiness() {
    const response = await fetch(`http://127.0.0.1:${this.env.REPRISE_MONITOR_PORT}/readyz`);
    return `${response.status} ${await response.text()}`;
  }
}

/** For a request that is to run in one partition. */
export const on = (partition, more = {}) => ({ scheduling_parameters: { partitions: [partition], ...more } });
