import type { Ability } from './abilities';
import type { Hosting } from './hosting';
import type { ResolvedMount } from './mounts';
import type { OutputCheck } from './output-check';

/** An image, resolved to its content. */
export interface Image {
  /** The same on every engine: a digest of the platform, the layers and the run configuration. */
  identity: string;
  /**
   * The digest of the image's configuration, or else its id on the engine that resolved it. An engine may know the
   * image by another id, so this is only a hint.
   */
  id: string;
  /** `name@sha256:…`, if a registry has it. */
  pullable?: string;
  /** The portable data hash of a collection that holds its archive, if one does. */
  archive?: string;
  /** `pullable` is to be pulled with the registry login of a user who wants the container. */
  login?: true;
}

/** What the container may reach. By default, nothing. */
export interface Reach {
  api: boolean;
  internet: boolean;
}

/** Everything that decides what a container computes, whichever front door asked for it. */
export interface RunSpec {
  image: Image;
  /** Takes the place of the image's ENTRYPOINT, and drops its CMD. An empty list leaves no entry point. */
  entrypoint?: string[];
  /** Null runs the image's CMD. */
  command: string[] | null;
  /** Absolute, or relative to the image's WORKDIR. */
  cwd: string;
  environment: Record<string, string>;
  mounts: Record<string, ResolvedMount>;
  /** A keyed hash of the secret mounts, under which their values are kept outside the log. */
  secrets: string | null;
  /** The same for the secret variables. */
  secretEnvironment?: string;
  /** Null for work that has no output. */
  output: { path: string; glob: string[] } | null;
  reach: Reach;
  check?: OutputCheck;
  /** Set for an application's instance. */
  hosting?: Hosting;
}

export interface Resources {
  /** May be fractional. */
  vcpus: number;
  /** Bytes. */
  ram: number;
  gpus: number;
}

export const RESOURCE_NAMES = ['vcpus', 'ram', 'gpus'] as const;

export const NO_RESOURCES: Resources = { vcpus: 0, ram: 0, gpus: 0 };

export const combineResources = (
  a: Resources,
  b: Resources,
  combine: (a: number, b: number) => number,
): Resources => ({
  vcpus: combine(a.vcpus, b.vcpus),
  ram: combine(a.ram, b.ram),
  gpus: combine(a.gpus, b.gpus),
});

export const plusResources = (a: Resources, b: Resources): Resources =>
  combineResources(a, b, (x, y) => x + y);

export const scaleResources = ({ vcpus, ram, gpus }: Resources, factor: number): Resources => ({
  vcpus: vcpus * factor,
  ram: ram * factor,
  gpus: gpus * factor,
});

/** Inclusive. */
export type Range = [min: number, max: number];

/** How a container is scheduled. None of it changes the result, so none of it is in the reuse key. */
export interface Scheduling {
  /** Any of these will do; none means any executor. */
  partitions: string[];
  /** Seconds; 0 is no limit. */
  maxRunTime: number;
  /** The container's executor must serve all of these. */
  requiredPartitions?: string[];
  /** What the container's executor must be able to do. Left out if any executor can run it. */
  abilities?: Ability[];
  /** Within one priority the smallest goes first. Left out, it is 0. */
  size?: number;
  /** The container runs until it is stopped, so other work should not wait for its resources. */
  endless?: boolean;
  group?: Membership;
}

/** Whether the `maxRunTime` `a` allows more time than `b`. */
export const isLongerLimit = (a: number, b: number): boolean => (a || Infinity) > (b || Infinity);

/** A container's place in a group, all of whose members run on one host or in one swarm. */
export interface Membership {
  /** The application's UUID. */
  id: string;
  /**
   * The resources of all of the group's essential members. A member is placed only where the group gets all
   * of them.
   */
  reserve: Resources;
  /** The member uses spare capacity outside the reserve, and is evicted for waiting work. */
  elastic: boolean;
  /** The group does not run across a swarm. */
  oneHost?: boolean;
}

/** A result that may depend on who ran it is reused only for the same user. */
export function isPersonal(spec: RunSpec): boolean {
  return (
    spec.reach.api || spec.reach.internet || Object.values(spec.mounts).some(({ kind }) => kind === 'keep')
  );
}

/** The collections that running `spec` reads. */
export function inputHashes(spec: Pick<RunSpec, 'image' | 'mounts'>): string[] {
  const mounted = Object.values(spec.mounts).flatMap((mount) =>
    'portable_data_hash' in mount ? mount.portable_data_hash : [],
  );
  return spec.image.archive ? [...mounted, spec.image.archive] : mounted;
}
