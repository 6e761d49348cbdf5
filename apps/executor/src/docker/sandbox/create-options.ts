import type Docker from 'dockerode';
import type { Job } from '@reprise/contracts';
import type { Hosting } from '@reprise/domain';
import { workingDirOf, type LocalImage } from '../../runtime/local-image';
import { threadVariables } from '../../runtime/threads';
import { HOSTNAME } from '../../staging/staging-area';
import type { Engine } from '../engine/engine';
import { Labels } from '../engine/labels';
import type { CreateOptions } from '../engine/podman-spec';
import type { NetworkAccess } from '../network/job-networking';
import { engineLogFor } from './engine-log';
import { wantsInit } from './init';

/** With less than this, the engine cannot start a process. */
const MIN_RAM = 16 * 2 ** 20;
/** The kernel's limit. A longer name still resolves, as an alias. */
const MAX_HOSTNAME = 63;

export interface ContainerPlan {
  job: Job;
  /** The UUID of the executor's work folder. */
  owner: string;
  image: LocalImage;
  mounts: Docker.MountSettings[];
  secretEnvironment: Record<string, string>;
  stdin: boolean;
  gpus: string[];
  /** Undefined for a container with no network. */
  access?: NetworkAccess;
  /** The most processes and threads that a job may have. */
  maxProcesses: number;
}

/** What to ask of the engine, to create the container of a job or of an application's instance. */
export function createOptions(plan: ContainerPlan, engine: Engine): CreateOptions {
  const { hosting } = plan.job.spec;
  const common = commonOptions(plan, engine);
  return hosting ? asInstance(common, hosting) : asJob(common, plan, engine);
}

function commonOptions(
  { job, owner, image, mounts, secretEnvironment, stdin, gpus, access }: ContainerPlan,
  engine: Engine,
): CreateOptions {
  const { spec, resources } = job;
  const { vcpus = resources.vcpus, ram = resources.ram } = spec.hosting?.limits ?? {};
  // To the engine, 0 is no limit.
  const memory = ram === null ? 0 : Math.ceil(Math.max(ram, MIN_RAM));
  return {
    Image: image.id,
    Entrypoint: entrypointOption(spec.hosting?.entrypoint ?? spec.entrypoint),
    Cmd: spec.command ?? undefined,
    Env: Object.entries({ ...spec.environment, ...secretEnvironment, ...access?.environment }).map(
      ([name, value]) => `${name}=${value}`,
    ),
    UnsetEnv: engine.isPodman && !image.variables.includes('container') ? ['container'] : undefined,
    WorkingDir: workingDirOf(job, image),
    // On Docker, a container that shares a relay's network namespace has the relay's host name.
    Hostname: access?.network.startsWith('container:') && !engine.isPodman ? undefined : HOSTNAME,
    Labels: {
      [Labels.executor]: owner,
      [Labels.container]: job.container,
      [Labels.lock]: job.auth,
      // Set even when empty, or the container would inherit an image's label of this name.
      [Labels.gpus]: gpus.join(),
    },
    Healthcheck: { Test: ['NONE'] },
    AttachStdin: stdin,
    OpenStdin: stdin,
    StdinOnce: stdin,
    // Starts much sooner than `NetworkMode: none` alone. It leaves /etc/hosts empty, so the stager mounts one.
    NetworkDisabled: !access,
    HostConfig: {
      NetworkMode: access?.network ?? 'none',
      Memory: memory,
      MemorySwap: memory,
      // An operator may advertise more CPUs than the engine has, and the engine refuses more than that.
      NanoCpus: Math.round(Math.min(vcpus ?? 0, engine.info.NCPU) * 1e9),
      DeviceRequests: gpus.length > 0 ? [{ DeviceIDs: gpus, Capabilities: [['gpu']] }] : undefined,
      Mounts: mounts,
      LogConfig: engineLogFor(job, engine),
      CapDrop: ['MKNOD'],
    },
  };
}

/** One empty word is how the engine is told to drop the image's entry point. Any entry point drops the image's CMD. */
const entrypointOption = (entrypoint: string[] | undefined): string[] | undefined =>
  entrypoint?.length === 0 ? [''] : entrypoint;

/** Makes a job's container behave like an ordinary machine of its size. */
function asJob(
  options: CreateOptions,
  { job, image, mounts, secretEnvironment, maxProcesses }: ContainerPlan,
  { info, isPodman }: Engine,
): CreateOptions {
  const memory = options.HostConfig?.Memory;
  const threads = threadVariables(Math.min(job.resources.vcpus, info.NCPU), [
    ...image.variables,
    ...Object.keys(job.spec.environment),
    ...Object.keys(secretEnvironment),
  ]);
  const targets = mounts.map(({ Target }) => Target);
  // A tmpfs counts against the job's memory. A tmpfs as large as that memory cannot fill unnoticed: the kernel kills a process first.
  const sized = (mount: Docker.MountSettings): Docker.MountSettings =>
    mount.TmpfsOptions?.SizeBytes === 0
      ? { ...mount, TmpfsOptions: { ...mount.TmpfsOptions, SizeBytes: memory ?? 0 } }
      : mount;
  return {
    ...options,
    Env: [...Object.entries(threads).map(([name, value]) => `${name}=${value}`), ...(options.Env ?? [])],
    HostConfig: {
      ...options.HostConfig,
      Init:
        info.InitCommit?.ID !== 'N/A' &&
        wantsInit(job.spec.entrypoint ?? image.entrypoint, targets, isPodman),
      Mounts: options.HostConfig?.Mounts?.map(sized),
      ShmSize: memory,
      PidsLimit: info.PidsLimit ? maxProcesses : undefined,
    },
  };
}

function asInstance(options: CreateOptions, hosting: Hosting): CreateOptions {
  const { application, hostname, aliases, privileged, limits } = hosting;
  const network = options.HostConfig?.NetworkMode ?? '';
  return {
    ...options,
    Hostname:
      hostname.length <= MAX_HOSTNAME ? hostname : hostname.replace(/\..*/, '').slice(0, MAX_HOSTNAME),
    Labels: { ...options.Labels, [Labels.application]: application },
    NetworkingConfig: { EndpointsConfig: { [network]: { Aliases: [...new Set([hostname, ...aliases])] } } },
    HostConfig: { ...options.HostConfig, Privileged: privileged, ShmSize: limits.sharedMemory },
  };
}
