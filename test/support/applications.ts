import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect } from 'vitest';
import { recordOf } from '@reprise/arvados';
import { Bus } from '@reprise/bus';
import { ApplicationSubjects } from '@reprise/contracts';
import { applicationDefaults, componentDefaults, foldAll } from '@reprise/domain';
import { randomText } from '@reprise/platform';
import { docker } from './docker';
import { servers } from './processes';
import { useStack } from './stack';

export const MiB = 2 ** 20;

/** A component that runs a shell script, and restarts at once. */
export const component = (name, script, overrides = {}) => ({
  ...componentDefaults(name),
  image: servers.image,
  command: ['sh', '-c', script],
  resources: { vcpus: 0.1, ram: 32 * MiB, gpus: 0 },
  restart: { when: 'always', delaySeconds: 0, maxDelaySeconds: 0, limit: 10, windowSeconds: null },
  ...overrides,
});

/** A component that serves the output of `script` over HTTP, and is ready once the page is up. */
export const website = (name, script, overrides = {}) =>
  component(name, `set -e; mkdir /www; (${script}) > /www/index.html; exec httpd -f -p 80 -h /www`, {
    readiness: {
      kind: 'http',
      port: 80,
      path: '/',
      statuses: [200, 299],
      intervalSeconds: 1,
      timeoutSeconds: 5,
    },
    ports: [{ name: 'site', port: 80, protocol: 'tcp', url: 'http://@reprise.address@/' }],
    ...overrides,
  });

export const specOf = (components, overrides = {}) => ({
  ...applicationDefaults(`app-${randomText(6)}`, { format: 'yarn', document: {} }),
  components,
  ...overrides,
});

/** A stack, and a user who sends application commands straight to intake, as the gateway does. */
export function useApplications(env) {
  const stack = useStack({ REPRISE_APP_STOP_SECONDS: '0', ...env });
  const fixture = new ApplicationFixture(stack);
  beforeAll(async () => {
    fixture.user = await stack.user('ada');
  });
  afterAll(async () => (await fixture.bus)?.stop());
  return fixture;
}

class ApplicationFixture {
  constructor(stack) {
    this.stack = stack;
  }

  async ask(subject, message) {
    this.bus ??= Bus.connect(this.stack.serviceEnv().REPRISE_NATS_URL);
    const caller = { user: this.user.uuid, admin: false, token: '' };
    const command = { id: randomUUID(), correlation: randomUUID(), caller, position: 0, ...message };
    return (await this.bus).ask(ApplicationSubjects[subject], command);
  }

  async restart(signal, meanwhile) {
    await (await this.bus)?.stop();
    this.bus = undefined;
    await this.stack.restart(signal, meanwhile);
  }

  async launch(components, overrides, message) {
    const spec = specOf(components, overrides);
    return new LaunchedApplication(this, (await this.ask('launch', { spec, ...message })).uuid, spec);
  }
}

class LaunchedApplication {
  constructor(fixture, uuid, spec) {
    Object.assign(this, { fixture, uuid, spec });
  }

  ask = (subject, message) => this.fixture.ask(subject, { uuid: this.uuid, ...message });
  events = async () => (await this.fixture.stack.events()).filter(({ stream }) => stream === this.uuid);
  record = async () => recordOf('application', foldAll(await this.events()));
  instance = async (name) => (await this.record()).instances.find((each) => each.name === name);
  states = async () =>
    Object.fromEntries((await this.record()).instances.map(({ name, state }) => [name, state]));
  page = async (name) => (await fetch((await this.instance(name)).endpoints[0].url)).text();

  async until(state) {
    const describe = ({ state: now, diagnostics }) => (now === state ? now : `${now}: ${diagnostics}`);
    await expect.poll(async () => describe(await this.record()), { interval: 200 }).toBe(state);
    return this.record();
  }

  /** Stacks that share the engine give their applications the same UUIDs, so also filter by executor. */
  get filters() {
    return { label: [`reprise.application=${this.uuid}`, `reprise.executor=${this.fixture.stack.executor}`] };
  }

  sandboxes = () => docker.listContainers({ all: true, filters: this.filters });
  networks = () => docker.listNetworks({ filters: this.filters });

  async kill(name) {
    const { container_uuid: uuid } = await this.instance(name);
    const sandbox = (await this.sandboxes()).find(({ Labels }) => Labels['reprise.container'] === uuid);
    await docker.getContainer(sandbox.Id).kill();
  }

  /** Destroys the application, and expects the engine to keep none of its containers or networks. */
  async destroy() {
    await this.ask('destroy');
    await this.gone();
  }

  async gone() {
    await this.until('destroyed');
    await expect.poll(async () => [...(await this.sandboxes()), ...(await this.networks())]).toEqual([]);
  }
}
