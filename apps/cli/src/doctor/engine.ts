import { canInstallPackages, findProgram, mayRunOwnEngine, OWN_ENGINE_URL } from '@reprise/local-servers';
import {
  connectionTo,
  engineUnreachable,
  findEngine,
  messageOf,
  NoEngineError,
  type EngineEndpoint,
  type Environment,
} from '@reprise/platform';
import { counted, formatBytes } from '../terminal/format';
import type { ClockReading } from './clock';
import { failed, ok, warning, type Finding } from './finding';
import type { Setup } from './setup';

/** Docker 20.10 has API 1.41. */
const OLDEST_API_MINOR = 41;

/** What the checks read of an engine's description of itself. */
export interface EngineFacts {
  url: string;
  product: string;
  ApiVersion: string;
  OSType: string;
  NCPU: number;
  MemTotal: number;
  KernelVersion: string;
  DockerRootDir: string;
  CgroupDriver?: string;
  CgroupVersion?: string;
  MemoryLimit: boolean;
  SwapLimit: boolean;
  CpuCfsQuota: boolean;
  PidsLimit: boolean;
  SecurityOptions?: string[] | null;
  SystemTime: string;
}

export interface EngineCheck {
  finding: Finding;
  facts?: EngineFacts;
}

export async function checkEngine(
  { settings: { env }, local }: Setup,
  clocks: ClockReading[],
): Promise<EngineCheck> {
  const mayRunOwn = local !== undefined && mayRunOwnEngine();
  let endpoint: EngineEndpoint;
  try {
    endpoint = await findEngine(env);
  } catch (error) {
    const advice = 'Jobs need Docker 20.10 or later, or Podman, and a user who may open its socket.';
    if (!(error instanceof NoEngineError && mayRunOwn)) return { finding: failed(messageOf(error), advice) };
    endpoint = { url: OWN_ENGINE_URL };
  }
  try {
    const facts = await describe(endpoint, clocks);
    return { finding: judgeEngine(facts), facts };
  } catch (error) {
    if (mayRunOwn && endpoint.url === OWN_ENGINE_URL && !local.isReady)
      return { finding: await ownEngine(env) };
    const advice = /EACCES/.test(messageOf(error))
      ? 'Join the group that owns the socket, as with "sudo usermod -aG docker $USER", and log in again.'
      : `Start the engine, as with "sudo systemctl start docker", or correct ${endpoint.namedBy ?? 'DOCKER_HOST'}.`;
    return { finding: failed(engineUnreachable(endpoint, error), advice) };
  }
}

async function describe(endpoint: EngineEndpoint, clocks: ClockReading[]): Promise<EngineFacts> {
  const { default: Docker } = await import('dockerode');
  const docker = new Docker(await connectionTo(endpoint));
  const askedAt = Date.now();
  const [{ Version, ApiVersion, Components }, info] = await Promise.all([
    docker.version(),
    docker.info() as Promise<EngineFacts>,
  ]);
  if (typeof ApiVersion !== 'string') throw new Error('what answers there is not an engine');
  clocks.push({ source: 'the engine', time: Date.parse(info.SystemTime), askedAt, answeredAt: Date.now() });
  const isPodman = Components?.some(({ Name }) => Name.startsWith('Podman'));
  return { ...info, ApiVersion, url: endpoint.url, product: `${isPodman ? 'Podman' : 'Docker'} ${Version}` };
}

export function judgeEngine({ product, url, ApiVersion, OSType, NCPU, MemTotal }: EngineFacts): Finding {
  const engine = `${product} at ${url}`;
  if (Number(ApiVersion.split('.')[1]) < OLDEST_API_MINOR)
    return failed(`${engine} has API ${ApiVersion}.`, 'Upgrade it to Docker 20.10 or later.');
  if (OSType !== 'linux')
    return failed(`${engine} runs ${OSType} containers.`, 'Switch it to Linux containers.');
  const detail = `${engine} has ${counted(NCPU, 'CPU')} and ${formatBytes(MemTotal)}.`;
  return url.startsWith('unix://')
    ? ok(detail)
    : warning(detail, "Jobs mount the executor's work folder, so the engine must see it at the same path.");
}

async function ownEngine(env: Environment): Promise<Finding> {
  if (await findProgram('dockerd', env)) return ok('None is running. "reprise up" will start dockerd.');
  return (await canInstallPackages(env))
    ? ok('None is installed. "reprise up" will install Docker with apt-get.')
    : failed(
        'No engine answers, and dockerd is not installed.',
        'Install Docker or Podman, or set DOCKER_HOST.',
      );
}
