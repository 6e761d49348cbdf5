import Docker from 'dockerode';
import { Refusal, unavailable } from '@reprise/domain';
import { connectionTo, engineUnreachable, findEngine, messageOf, type Settings } from '@reprise/platform';

/** The version that Reprise is written against. With an engine that has dropped it, that engine's oldest is used. */
const API_VERSION = '1.41';
const PING_MS = 5000;

const minor = (version: string): number => Number(version.split('.')[1]);

export interface EngineInfo {
  NCPU: number;
  MemTotal: number;
  MemoryLimit: boolean;
  CpuCfsQuota: boolean;
  PidsLimit: boolean;
  OSType: string;
  DockerRootDir: string;
  DriverStatus?: [string, string][] | null;
  /** Its ID is `N/A` if the engine has no init program. */
  InitCommit?: { ID: string };
  SecurityOptions?: string[];
  Swarm?: { LocalNodeState: string; ControlAvailable: boolean; RemoteManagers: { NodeID: string }[] | null };
}

/** The HTTP status with which the engine refused a call; undefined if it gave no answer. */
export const statusOf = (error: unknown): number | undefined =>
  (error as { statusCode?: number } | undefined)?.statusCode;

/** The engine's message, without the wrapping that dockerode adds. */
export function engineMessage(error: unknown): string {
  const message = (error as { json?: { message?: string } } | undefined)?.json?.message;
  return (
    message ??
    messageOf(error)
      .replace(/^\(HTTP code \d+\) [^-]*- /, '')
      .trim()
  );
}

/** One Docker or Podman engine. */
export class Engine {
  private constructor(
    readonly docker: Docker,
    readonly address: string,
    readonly info: EngineInfo,
    readonly isPodman: boolean,
  ) {}

  /** Whether it is Docker with the containerd image store. */
  get usesContainerd(): boolean {
    return (
      this.info.DriverStatus?.some(([, value]) => value.startsWith('io.containerd.snapshotter')) ?? false
    );
  }

  get usesSelinux(): boolean {
    return this.info.SecurityOptions?.includes('name=selinux') ?? false;
  }

  static async connect(settings: Settings): Promise<Engine> {
    const endpoint = await findEngine(settings.env);
    try {
      const connection = await connectionTo(endpoint);
      const { MinAPIVersion: oldest = API_VERSION, Components: parts = [] } = await new Docker({
        ...connection,
        timeout: PING_MS,
      }).version();
      const docker = new Docker({
        ...connection,
        version: `v${minor(oldest) > minor(API_VERSION) ? oldest : API_VERSION}`,
      });
      const isPodman = parts.some(({ Name }) => Name === 'Podman Engine');
      const engine = new Engine(docker, endpoint.url, (await docker.info()) as EngineInfo, isPodman);
      if (isPodman) Object.assign(engine.info, await podmanLimits(engine));
      return engine;
    } catch (error) {
      throw unreachable(endpoint.url, error);
    }
  }

  /** Runs a call. If the engine does not answer, the failure becomes a refusal that says so. */
  async call<T>(operation: (docker: Docker) => Promise<T>): Promise<T> {
    try {
      return await operation(this.docker);
    } catch (error) {
      throw statusOf(error) !== undefined || error instanceof Refusal
        ? error
        : unreachable(this.address, error);
    }
  }

  /** Like `call`, but gives undefined for any of the statuses, such as 404 for what is not there. */
  async unless<T>(statuses: number[], operation: (docker: Docker) => Promise<T>): Promise<T | undefined> {
    return this.call(operation).catch((error: unknown) => {
      if (statuses.includes(statusOf(error) ?? 0)) return undefined;
      throw error;
    });
  }

  /** The names of the containers, running or not, that have a label. It is given as `KEY=VALUE`. */
  async containerNames(label: string): Promise<string[]> {
    const found = await this.call((docker) =>
      docker.listContainers({ all: true, filters: { label: [label] } }),
    );
    return found.map(({ Names }) => (Names[0] ?? '').slice(1));
  }

  /** The engine refuses while a container is in the network. Podman gives that refusal no status of its own. */
  async removeNetworkIfEmpty(name: string): Promise<void> {
    await this.unless([403, 404, 409, ...(this.isPodman ? [500] : [])], (docker) =>
      docker.getNetwork(name).remove(),
    );
  }

  async ping(): Promise<void> {
    await this.dial({
      path: '/_ping',
      method: 'GET',
      abortSignal: AbortSignal.timeout(PING_MS),
      statusCodes: { 200: true },
    });
  }

  /** Reads from Podman's own API. */
  libpod<T>(path: string): Promise<T> {
    return this.dial({ path: `/libpod${path}`, method: 'GET', statusCodes: { 200: true } });
  }

  /** For the calls that dockerode's own methods get wrong. */
  dial<T>(options: Parameters<Docker['modem']['dial']>[0]): Promise<T> {
    return this.call(
      (docker) =>
        new Promise<T>((resolve, reject) =>
          docker.modem.dial(options, (error, result) => (error ? reject(error) : resolve(result as T))),
        ),
    );
  }
}

/** Podman's Docker API describes the host's version 1 cgroups, even if there are none or Podman may not use them. */
async function podmanLimits(engine: Engine): Promise<Partial<EngineInfo>> {
  const { host } = await engine.libpod<{ host: { cgroupControllers: string[] | null } }>('/info');
  const has = (controller: string): boolean => host.cgroupControllers?.includes(controller) ?? false;
  return { MemoryLimit: has('memory'), CpuCfsQuota: has('cpu'), PidsLimit: has('pids') };
}

const unreachable = (address: string, error: unknown): Refusal =>
  unavailable(engineUnreachable({ url: address }, error));
