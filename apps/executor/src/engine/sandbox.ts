import type { IncomingMessage } from 'node:http';
import type { Duplex, Readable } from 'node:stream';
import path from 'node:path';
import type Docker from 'dockerode';
import type { Job } from '@reprise/contracts';
import type { Hosting } from '@reprise/domain';
import type { Engine, EngineInfo } from './engine';
import { demultiplex } from './frames';
import { EXEC_FAILURE_CODES, execFailure, wantsInit } from './init';
import { threadVariables } from './threads';
import type { Route } from '../reach/reach';

/** The same in every container, so that it cannot make one run differ from another. */
export const HOSTNAME = 'reprise';

export const Labels = {
  executor: 'reprise.executor',
  container: 'reprise.container',
  lock: 'reprise.lock',
  application: 'reprise.application',
  /** On a swarm's network: its application. */
  overlay: 'reprise.overlay',
  gpus: 'reprise.gpus',
} as const;

/** Less than this is not enough for the runtime to start a process. */
const MIN_RAM = 16 * 2 ** 20;
/** The kernel's limit. A longer name still resolves, as an alias. */
const MAX_HOSTNAME = 63;
/** The engine keeps a copy of the output only so that a restarted executor can read it back. */
const ENGINE_LOG = { Type: 'local', Config: { 'max-size': '32m', 'max-file': '2', compress: 'false' } };
const LAST_ERROR_LINES = 100;

/** An image on the engine, and what it declares. */
export interface LocalImage {
  id: string;
  workingDir: string;
  entrypoint: string[];
  /** The names of its environment variables. */
  variables: string[];
  /** The absolute paths of its volumes. */
  volumes: string[];
}

export interface Blueprint {
  job: Job;
  executor: string;
  image: LocalImage;
  mounts: Docker.MountSettings[];
  stdin: boolean;
  gpus: string[];
  route?: Route;
  /** The most processes and threads that a job may have. */
  maxProcesses: number;
}

export interface Exit {
  /** The engine's id of the container. */
  id: string;
  code: number;
  outOfMemory: boolean;
  /** Set if the init process could not run the command. `code` is then not the command's. */
  unrun?: { program: string; reason: string };
}

export const sandboxName = (job: Pick<Job, 'container' | 'auth'>): string =>
  `reprise-${job.container}-${job.auth.slice(-6)}`;

export const workingDirOf = (job: Job, image: LocalImage): string =>
  path.posix.resolve('/', image.workingDir, job.spec.cwd);

function optionsFor(
  { job, executor, image, mounts, stdin, gpus, route }: Blueprint,
  cores: number,
): Docker.ContainerCreateOptions {
  const { spec, resources } = job;
  const { vcpus = resources.vcpus, ram = resources.ram } = spec.hosting?.limits ?? {};
  // To the engine, 0 is no limit.
  const memory = ram === null ? 0 : Math.ceil(Math.max(ram, MIN_RAM));
  return {
    Image: image.id,
    Cmd: spec.command ?? undefined,
    Env: Object.entries({ ...spec.environment, ...route?.environment }).map(
      ([name, value]) => `${name}=${value}`,
    ),
    WorkingDir: workingDirOf(job, image),
    // A container in another's network namespace has that one's name.
    Hostname: route?.network.startsWith('container:') ? undefined : HOSTNAME,
    Labels: {
      [Labels.executor]: executor,
      [Labels.container]: job.container,
      [Labels.lock]: job.auth,
      // Set even when empty, or the container would inherit an image's label of this name.
      [Labels.gpus]: gpus.join(),
    },
    Healthcheck: { Test: ['NONE'] },
    AttachStdin: stdin,
    OpenStdin: stdin,
    StdinOnce: stdin,
    // Starts much sooner than `NetworkMode: none` alone. The stager makes up for the empty hosts file.
    NetworkDisabled: !route,
    HostConfig: {
      NetworkMode: route?.network ?? 'none',
      Memory: memory,
      MemorySwap: memory,
      // An operator may advertise more CPUs than the engine has, and the engine refuses more than that.
      NanoCpus: Math.round(Math.min(vcpus ?? 0, cores) * 1e9),
      DeviceRequests: gpus.length > 0 ? [{ DeviceIDs: gpus, Capabilities: [['gpu']] }] : undefined,
      Mounts: [...mounts, ...(route?.mounts ?? [])],
      LogConfig: ENGINE_LOG,
      CapDrop: ['MKNOD'],
    },
  };
}

/** Makes a job's container behave like an ordinary machine of its size. */
function asJob(
  options: Docker.ContainerCreateOptions,
  { job, image, mounts, maxProcesses }: Blueprint,
  engine: EngineInfo,
): Docker.ContainerCreateOptions {
  const memory = options.HostConfig?.Memory;
  const threads = threadVariables(Math.min(job.resources.vcpus, engine.NCPU), [
    ...image.variables,
    ...Object.keys(job.spec.environment),
  ]);
  const targets = mounts.map(({ Target }) => Target);
  // A tmpfs counts against the job's memory. One of that size cannot fill unnoticed: the kernel kills a process first.
  const sized = (mount: Docker.MountSettings): Docker.MountSettings =>
    mount.TmpfsOptions?.SizeBytes === 0
      ? { ...mount, TmpfsOptions: { ...mount.TmpfsOptions, SizeBytes: memory ?? 0 } }
      : mount;
  return {
    ...options,
    Env: [...Object.entries(threads).map(([name, value]) => `${name}=${value}`), ...(options.Env ?? [])],
    HostConfig: {
      ...options.HostConfig,
      Init: engine.InitCommit?.ID !== 'N/A' && wantsInit(image.entrypoint, targets),
      Mounts: options.HostConfig?.Mounts?.map(sized),
      ShmSize: memory,
      PidsLimit: engine.PidsLimit ? maxProcesses : undefined,
    },
  };
}

function asInstance(options: Docker.ContainerCreateOptions, hosting: Hosting): Docker.ContainerCreateOptions {
  const { application, hostname, aliases, entrypoint, privileged, limits } = hosting;
  const network = options.HostConfig?.NetworkMode ?? '';
  return {
    ...options,
    Hostname:
      hostname.length <= MAX_HOSTNAME ? hostname : hostname.replace(/\..*/, '').slice(0, MAX_HOSTNAME),
    // One empty word is how the engine is told to drop the image's entry point.
    Entrypoint: entrypoint?.length === 0 ? [''] : (entrypoint ?? undefined),
    Labels: { ...options.Labels, [Labels.application]: application },
    NetworkingConfig: { EndpointsConfig: { [network]: { Aliases: [...new Set([hostname, ...aliases])] } } },
    HostConfig: { ...options.HostConfig, Privileged: privileged, ShmSize: limits.sharedMemory },
  };
}

/** One container on the engine. "Container" alone means Reprise's record of it. */
export class Sandbox {
  readonly handle: Docker.Container;
  /** Whether this process has told the container to stop. */
  wasSignalled = false;

  constructor(
    private readonly engine: Engine,
    readonly name: string,
  ) {
    this.handle = engine.docker.getContainer(name);
  }

  async create(blueprint: Blueprint): Promise<void> {
    const { hosting } = blueprint.job.spec;
    const plain = optionsFor(blueprint, this.engine.info.NCPU);
    // With `_body` and `_query` apart, the command and the environment stay out of the URL.
    const options = {
      _query: { name: this.name },
      _body: hosting ? asInstance(plain, hosting) : asJob(plain, blueprint, this.engine.info),
    };
    await this.engine.dial({
      path: '/containers/create?',
      method: 'POST',
      options,
      statusCodes: { 200: true, 201: true },
    });
  }

  /** dockerode's `attach` also posts its options, which can end up in standard input. */
  attach(stdin: boolean): Promise<Duplex> {
    const options = { stream: true, stdout: true, stderr: true, stdin };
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

  /** What the engine has kept of the output and what follows, each frame starting with its time. */
  replayOutput(): Promise<Readable> {
    const options = { follow: true, stdout: true, stderr: true, timestamps: true } as const;
    return this.engine.call(() => this.handle.logs(options)) as Promise<Readable>;
  }

  async start(): Promise<void> {
    await this.engine.call(() => this.handle.start());
  }

  async wait(abortSignal: AbortSignal): Promise<Exit> {
    await this.engine.call(() => this.handle.wait({ abortSignal }));
    const { Id, Path: program, State, HostConfig } = await this.engine.call(() => this.handle.inspect());
    const mayBeUnrun = HostConfig.Init && EXEC_FAILURE_CODES.includes(State.ExitCode);
    const reason = mayBeUnrun ? execFailure(program, await this.lastErrorLines()) : undefined;
    const unrun = reason === undefined ? undefined : { program, reason };
    return { id: Id, code: State.ExitCode, outOfMemory: State.OOMKilled, unrun };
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

  /** Its address in `network`, or else in the one that it was made in. Undefined if it has none there, or has stopped. */
  async address(network?: string): Promise<string | undefined> {
    const found = await this.engine.unless([404], () => this.handle.inspect());
    return (
      found?.NetworkSettings.Networks[network ?? found.HostConfig.NetworkMode ?? '']?.IPAddress || undefined
    );
  }

  /** Gives it a second network while it runs, unless it is in that already, and gives its address there. */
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
