import type { IncomingMessage } from 'node:http';
import type { Duplex, Readable } from 'node:stream';
import type Docker from 'dockerode';
import { engineMessage, type Engine } from './engine';
import { demultiplex } from './frames';
import { wholeOutput } from './podman-log';
import { podmanSpec, type CreateOptions } from './podman-spec';
import { withLabelledBinds, type MayRelabel } from './selinux';

const LAST_ERROR_LINES = 100;

export interface ContainerExit {
  /** The engine's id of the container. */
  id: string;
  code: number;
  outOfMemory: boolean;
  /** The first word of the container's command. */
  program: string;
  /** Whether the engine's init process ran the command. */
  hadInit: boolean;
  /** Whether anybody stopped or signalled it through Podman, whose events tell of a stop too late or not at all. */
  stoppedThroughPodman: boolean;
}

export interface Attachment {
  input: Duplex;
  /** A connection of its own, if the container has input. */
  output: Duplex;
}

/** The engine's calls for one container, which need not exist. "Container" alone means Reprise's record of a run. */
export class DockerContainer {
  readonly handle: Docker.Container;
  /** Whether this process has told the container to stop. */
  wasSignalled = false;
  /** The engine's id of the container, if this process created it. */
  id: string | undefined;

  constructor(
    readonly engine: Engine,
    readonly name: string,
  ) {
    this.handle = engine.docker.getContainer(name);
  }

  /** @param isOwn Which host paths are the executor's. On a host with SELinux, only those are relabelled. */
  async create(options: CreateOptions, isOwn: MayRelabel): Promise<void> {
    const mayRelabel: MayRelabel = (source) => this.engine.usesSelinux && isOwn(source);
    if (!this.engine.isPodman)
      return this.post('/containers/create?', withLabelledBinds(options, mayRelabel));
    try {
      await this.post('/libpod/containers/create?', podmanSpec(this.name, options, mayRelabel));
    } catch (error) {
      // Podman's init program is a package of its own, and only this failure tells that it is missing.
      if (!options.HostConfig?.Init || !engineMessage(error).includes('lookup init binary')) throw error;
      await this.create({ ...options, HostConfig: { ...options.HostConfig, Init: false } }, isOwn);
    }
  }

  private async post(path: string, body: object): Promise<void> {
    // With `_body` and `_query` apart, the command and the environment stay out of the URL.
    const options = { _query: { name: this.name }, _body: body };
    const statusCodes = { 200: true, 201: true };
    this.id = (await this.engine.dial<{ Id: string }>({ path, method: 'POST', options, statusCodes })).Id;
  }

  /** Connects to the container's output, and to its input if `stdin` is set. Call this before it starts. */
  async attach(stdin: boolean): Promise<Attachment> {
    const output = await this.hijack({ stdout: true, stderr: true, stdin: false });
    if (!stdin) return { input: output, output };
    // A connection breaks if the command leaves its input unread, and any output that is still in it is lost. Podman
    // also closes one whose input has its detach keys.
    try {
      return { input: await this.hijack({ stdout: false, stderr: false, stdin, detachKeys: '' }), output };
    } catch (error) {
      output.destroy();
      throw error;
    }
  }

  /** dockerode's `attach` also posts its options, which can end up in standard input. */
  private hijack(streams: object): Promise<Duplex> {
    const options = { stream: true, ...streams };
    const call = {
      method: 'POST',
      isStream: true,
      hijack: true,
      file: Buffer.alloc(0),
      options,
      statusCodes: { 200: true },
    };
    return this.engine.dial({ ...call, path: `/containers/${this.name}/attach?` });
  }

  /** The engine's copy of the output, and then the live output. Each frame starts with its time. */
  async replayOutput(abortSignal: AbortSignal): Promise<AsyncIterable<Buffer>> {
    // dockerode's `logs` would hold all of a log that is not followed in memory.
    const read = (follow: boolean): Promise<Readable> =>
      this.engine.dial({
        path: `/containers/${this.name}/logs?`,
        method: 'GET',
        isStream: true,
        options: { follow, stdout: true, stderr: true, timestamps: true },
        abortSignal,
        statusCodes: { 200: true },
      });
    const isRunning = async (): Promise<boolean> => (await this.firstProcess()) !== undefined;
    return this.engine.isPodman ? wholeOutput({ read, isRunning }) : read(true);
  }

  async start(): Promise<void> {
    await this.engine.call(() => this.handle.start());
  }

  async wait(abortSignal: AbortSignal): Promise<ContainerExit> {
    await this.engine.call(() => this.handle.wait({ abortSignal }));
    const { Id, Path, Args, State, HostConfig } = this.engine.isPodman
      ? await this.engine.libpod<Docker.ContainerInspectInfo>(`/containers/${this.name}/json`)
      : await this.engine.call(() => this.handle.inspect());
    const hadInit = Boolean(HostConfig.Init);
    return {
      id: Id,
      code: State.ExitCode,
      outOfMemory: State.OOMKilled,
      // Podman shows its init program, `--`, and then the command.
      program: hadInit && this.engine.isPodman ? (Args[1] ?? '') : Path,
      hadInit,
      stoppedThroughPodman: 'StoppedByUser' in State && State.StoppedByUser === true,
    };
  }

  /** The end of standard error, from the engine's own copy. Empty if the engine cannot give it. */
  async lastErrorLines(): Promise<string> {
    const frames = await this.engine
      .call(() => this.handle.logs({ stderr: true, tail: LAST_ERROR_LINES }))
      .catch(() => undefined);
    let text = '';
    for await (const { bytes } of demultiplex(Buffer.isBuffer(frames) ? [frames] : []))
      text += bytes.toString();
    return text;
  }

  /** The engine's events of these kinds about the container, as lines of JSON, from now or from `sinceMs`. */
  events(kinds: string[], sinceMs?: number): Promise<Readable> {
    const filters = { container: [this.name], event: kinds };
    const since = sinceMs === undefined ? {} : { since: Math.floor(sinceMs / 1000) };
    return this.engine.call((docker) => docker.getEvents({ filters, ...since })) as Promise<Readable>;
  }

  /** The engine's id of the container and the host's id of its first process; undefined unless it is running. */
  async firstProcess(): Promise<{ id: string; pid: number } | undefined> {
    const { Id: id, State } = await this.engine.call(() => this.handle.inspect());
    return State.Pid > 0 ? { id, pid: State.Pid } : undefined;
  }

  /** The real path that a link in the container leads to; undefined if `inside` is no link. */
  async linkTarget(inside: string): Promise<string | undefined> {
    const response = await this.engine.unless(
      [400, 404, 500],
      () => this.handle.infoArchive({ path: inside }) as Promise<IncomingMessage>,
    );
    const header = response?.resume().headers['x-docker-container-path-stat'];
    if (typeof header !== 'string') return undefined;
    return (
      (JSON.parse(Buffer.from(header, 'base64').toString()) as { linkTarget?: string }).linkTarget ||
      undefined
    );
  }

  async hasStarted(): Promise<boolean> {
    const found = await this.engine.unless([404], () => this.handle.inspect());
    return found !== undefined && found.State.Status !== 'created';
  }

  /** The container's address in `network`, by default the network that it was created in. Undefined if it has none there. */
  async address(network?: string): Promise<string | undefined> {
    const found = await this.engine.unless([404], () => this.handle.inspect());
    const networks = found?.NetworkSettings.Networks ?? {};
    // Podman gives `bridge` as the mode of every network. It has no swarm, so a container there has only one.
    const first = this.engine.isPodman ? Object.keys(networks)[0] : found?.HostConfig.NetworkMode;
    return networks[network ?? first ?? '']?.IPAddress || undefined;
  }

  /** Joins the running container to a second network, unless it is in that already, and gives its address there. */
  async connect(network: string): Promise<string | undefined> {
    const known = await this.address(network);
    if (known) return known;
    await this.engine
      .call((docker) => docker.getNetwork(network).connect({ Container: this.name }))
      .catch(async (error: unknown) => {
        if (await this.address()) throw error;
      });
    return this.address(network);
  }

  /** SIGTERM or the image's STOPSIGNAL, and SIGKILL if it is still running after `graceSeconds`. */
  async terminate(graceSeconds: number): Promise<void> {
    this.wasSignalled = true;
    await this.engine.unless([304, 404], () => this.handle.stop({ t: graceSeconds }));
  }

  async kill(): Promise<void> {
    this.wasSignalled = true;
    await this.engine.unless([404, 409], () => this.handle.kill());
  }

  async remove(): Promise<void> {
    await this.engine.unless([404, 409], () => this.handle.remove({ force: true, v: true }));
  }
}
