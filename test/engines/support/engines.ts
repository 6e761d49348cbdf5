import path from 'node:path';
import { text } from 'node:stream/consumers';
import Docker from 'dockerode';
import { afterAll, beforeAll, expect, inject, vi } from 'vitest';
import { Teardown } from '@reprise/platform';
import { Executor, on } from '../../machines/support/hosts';
import { job } from '../../support/client';
import { CLI, launch, scratch } from '../../support/processes';

const RELAY = path.join(import.meta.dirname, '../../machines/support/relay.mjs');

/** One of the engines that `setup.ts` has started. All of the suite's files share it. */
class TestEngine {
  constructor(name, { url, pid, folder }) {
    Object.assign(this, { name, url, pid, folder });
    this.docker = new Docker({ socketPath: url.slice('unix://'.length), host: undefined });
  }

  /** The command line that runs `command` in this engine's network. */
  within = (...command) => ['nsenter', [`--net=/proc/${this.pid}/ns/net`, ...command]];

  /** A request for the executor that `useExecutors` gives this engine. It gets one attempt. */
  job = (script, overrides) => job(script, { ...on(this.name), container_count_max: 1, ...overrides });

  sandboxesOf = ({ uuid }, all = true) =>
    this.docker.listContainers({ all, filters: { label: [`reprise.container=${uuid}`] } });

  /** The engine's container, once it is running. */
  async running(container) {
    const find = async () => {
      const found = await this.sandboxesOf(container, false);
      expect(found).toHaveLength(1);
      return this.docker.getContainer(found[0].Id);
    };
    return vi.waitFor(find, { timeout: 45_000, interval: 50 });
  }

  /** Unblocks the container of a `gated` request. */
  async release(container) {
    const exec = await (await this.running(container)).exec({ Cmd: ['touch', '/tmp/go'] });
    await text(await exec.start({ Detach: true }));
  }

  /** Gives the engine's id of the image. */
  async load(archive) {
    const reply = await text(await this.docker.loadImage(archive, { quiet: true }));
    const [, name] = /Loaded image(?: ID)?: ([^\\"]+)/.exec(reply);
    return (await this.docker.getImage(name).inspect()).Id;
  }

  has = (image) =>
    this.docker
      .getImage(image)
      .inspect()
      .then(
        () => true,
        (error) => (error.statusCode === 404 ? false : Promise.reject(error)),
      );
}

export const engines = Object.entries(inject('engines')).map(([name, found]) => new TestEngine(name, found));
export const [classic, containerd, podman] = engines;

/**
 * Gives each engine an executor, as `engine.executor`, in the partition of the engine's name. The executor runs in the
 * engine's network, where it reaches containers as it would on a real host, and finds the stack on loopback.
 */
export function useExecutors(stack, env) {
  const teardown = new Teardown();

  async function addExecutor(engine) {
    const executor = await Executor.enrol(stack, engine.name, {
      DOCKER_HOST: engine.url,
      REPRISE_EXECUTOR_VCPUS: '8',
      REPRISE_EXECUTOR_DRAIN_SECONDS: '0',
      ...env,
    });
    const sockets = scratch('relay');
    const ports = [stack.url, executor.env.REPRISE_NATS_URL].map((url) => new URL(url).port);
    const pairs = ports.map((port) => [path.join(sockets, port), port]);
    for (const relay of [
      launch(process.execPath, [RELAY, ...pairs.flat()]),
      launch(...engine.within(process.execPath, RELAY, ...pairs.flatMap((pair) => pair.toReversed()))),
    ])
      await teardown.add(relay).printed(/relaying/);
    teardown.defer(() => executor.stop('SIGKILL'));
    executor.launch = (args, options) => launch(...engine.within(process.execPath, CLI, ...args), options);
    engine.executor = await executor.start();
  }

  beforeAll(async () => {
    await Promise.all(engines.map(addExecutor));
    await stack.admin.post(`/v1/nodes/${stack.executor}/drain`);
  });
  afterAll(() => teardown.stop());
}
