import path from 'node:path';
import { freePort, startNats } from '@reprise/local-servers';
import { randomText, Teardown } from '@reprise/platform';
import { Client } from '../../support/client';
import { launchCli, scratch, servers } from '../../support/processes';
import { newDatabaseUrl } from '../../support/stack';

/** `reprise serve` in a process of its own, with its monitor's port open. */
class Copy {
  constructor(names, env) {
    Object.assign(this, { names, env });
  }

  async start() {
    this.env.REPRISE_MONITOR_PORT = String(await freePort());
    this.process = launchCli(['serve', '--json', ...this.names], { env: this.env });
    this.url = JSON.parse((await this.process.printed(/^\{.*\}$/m))[0]).url;
    this.client = new Client(this.url, this.env.REPRISE_ROOT_TOKEN);
    return this;
  }

  probe = (route) => new Client(`http://127.0.0.1:${this.env.REPRISE_MONITOR_PORT}`).call('GET', route);

  /** Throws if a line is not JSON. */
  lines = () =>
    this.process.output.stderr
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));

  /** A sample's value, by its name and labels as they are written. */
  async metric(sample) {
    const line = (await this.probe('/metrics')).body
      .split('\n')
      .find((each) => each.startsWith(`${sample} `));
    return line && Number(line.slice(sample.length));
  }
}

/** Services that share a NATS server, a database and a block store of their own. */
export class Services {
  folder = scratch('services');
  teardown = new Teardown();

  async open() {
    const options = { env: process.env, say() {}, folder: path.join(this.folder, 'nats') };
    this.nats = this.teardown.add(
      await startNats({ ...options, password: randomText(32), choosePort: freePort }),
    );
    this.env = {
      DOCKER_HOST: servers.dockerUrl,
      REPRISE_NATS_URL: this.nats.url,
      REPRISE_MONGODB_URL: newDatabaseUrl(),
      REPRISE_SECRET_KEY: randomText(40),
      REPRISE_ROOT_TOKEN: randomText(40),
      REPRISE_BLOCKS_DIR: path.join(this.folder, 'blocks'),
      REPRISE_WORK_DIR: path.join(this.folder, 'executor'),
      REPRISE_PORT: '0',
      REPRISE_LOG_LEVEL: 'debug',
    };
  }

  serve(names, env) {
    const copy = new Copy(names, { ...this.env, ...env });
    this.teardown.defer(() => copy.process?.stop());
    return copy.start();
  }

  stop = () => this.teardown.stop();
}
