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

/** One Docker engine. */
export class Engine {
  private constructor(
    readonly docker: Docker,
    readonly address: string,
    readonly info: EngineInfo,
  ) {}

  static async connect(settings: Settings): Promise<Engine> {
    const endpoint = await findEngine(settings.env);
    try {
      const connection = await connectionTo(endpoint);
      const { MinAPIVersion: oldest = API_VERSION } = await new Docker({
        ...connection,
        timeout: PING_MS,
      }).version();
      const docker = new Docker({
        ...connection,
        version: `v${minor(oldest) > minor(API_VERSION) ? oldest : API_VERSION}`,
      });
      return new Engine(docker, endpoint.url, (await docker.info()) as EngineInfo);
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

  async ping(): Promise<void> {
    await this.dial({
      path: '/_ping',
      method: 'GET',
      abortSignal: AbortSignal.timeout(PING_MS),
      statusCodes: { 200: true },
    });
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

const unreachable = (address: string, error: unknown): Refusal =>
  unavailable(engineUnreachable({ url: address }, error));
