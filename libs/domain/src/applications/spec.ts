import type { Probe, HostVolume, Limits, PortProtocol } from '../containers/hosting';
import type { Resources } from '../containers/run-spec';
import type { JsonObject } from '../values/json';
import { Placeholders } from './placeholders';

/** Text that may hold `Placeholders`, which are filled in for each instance. */
export type Template = string;

/** What a front door makes of a Yarnfile or a ZApp. Nothing in the core depends on which it was. */
export interface ApplicationSpec {
  name: string;
  /** Whether a user may have only one application of this name and format at a time. */
  uniqueName: boolean;
  /** The user's own label for this version. */
  version: string | null;
  description: string | null;
  /** What the user sent, and whatever else its front door needs to answer in the same words. */
  source: { format: 'yarn' | 'zapp'; document: JsonObject; notes?: JsonObject };
  /** Seconds from the start of its first instance until it is destroyed. Null is no limit. */
  lifetime: number | null;
  /**
   * Whether the application finishes by itself. If not, the scheduler lets no work wait for its resources.
   */
  willEnd: boolean;
  /** Within one priority, the smallest goes first. */
  size: number;
  /** Its host serves at least one of these; none means any host. */
  partitions: string[];
  /** Its host serves all of these. */
  requiredPartitions: string[];
  /** Its instances share a host, even in a swarm. */
  oneHost?: boolean;
  /** Other applications of the same user, by name, that must be ready before this one starts. */
  after: string[];
  /** Between a component's name and an index, in the name of an instance: `web-0` or `web0`. */
  separator: '-' | '';
  components: ComponentSpec[];
}

/** A kind of instance, and how many of it to keep running. */
export interface ComponentSpec {
  /** Letters, digits, `-` and `_`. */
  name: string;
  /**
   * How many instances are essential. They have the lowest indexes, and are reserved for all at once or not
   * at all.
   */
  essential: number;
  /** How many instances are elastic. They use spare capacity, and are evicted for waiting work. */
  elastic: number;
  /** Indexes that are passed over, because their instances were removed by name. */
  removed?: number[];
  /** It has had elastic instances, so those that a flex adds are elastic even if it has none now. */
  stretches?: boolean;

  /** Components whose essential instances must be ready, or have finished, before this one starts. */
  dependencies: string[];
  /** Components with a lower number are started first, but need not be ready. */
  startOrder: number;
  /** Null is ready as soon as it runs. */
  readiness: Probe | null;
  restart: RestartPolicy;
  /** The application fails if too few instances are ready for too long. */
  health?: { percent: number; windowSeconds: number; initialDelaySeconds: number };
  /**
   * Ends the application when `any` one of its essential instances has finished for good, or when `all`
   * have. Without this, an application ends when all of its components have finished.
   */
  monitor?: 'any' | 'all';

  /** Null asks for the operator's default image, which intake fills in. */
  image: string | null;
  /** Null keeps the image's ENTRYPOINT, and an empty list clears it. */
  entrypoint: Template[] | null;
  /** Null runs the image's CMD. */
  command: Template[] | null;
  /** Null is the image's WORKDIR. */
  cwd: string | null;
  environment: Record<string, Template>;
  /** What is reserved for each instance. It is also the limit, unless `limits` says otherwise. */
  resources: Resources;
  limits?: Limits;
  /** Needs the operator's consent. */
  privileged: boolean;

  /** By absolute path in the container. */
  files: Record<string, ComponentFile>;
  /** Needs the operator's consent. */
  volumes: HostVolume[];
  /** Where the user's lasting workspace is mounted, if anywhere. */
  workspace: string | null;

  /** Its host name, which the application's other instances can resolve. */
  hostname: Template;
  /** More names for it. One that several instances share resolves to all of them. */
  aliases: Template[];
  /** Published outside the application's network. Inside it, every port is open. */
  ports: PublishedPort[];
}

export interface RestartPolicy {
  when: 'always' | 'on-failure' | 'never';
  /** The wait before a restart. It doubles with each short run in a row, up to `maxDelaySeconds`. */
  delaySeconds: number;
  maxDelaySeconds: number;
  /** More failures of the component than this, within `windowSeconds`, fail the application. */
  limit: number | null;
  /** Null counts every failure since the application was started. */
  windowSeconds: number | null;
}

export type ComponentFile =
  /** A read-only file. */
  | { kind: 'text'; content: Template }
  /** An empty, writable folder that lasts for one run of one instance. */
  | { kind: 'folder' }
  /** A file or folder of a collection, named by UUID or hash. Intake resolves it to a hash. */
  | { kind: 'collection'; collection: string; path: string }
  /** The same, for a tar, gzipped tar or zip file, which is unpacked into a folder. */
  | { kind: 'archive'; collection: string; path: string }
  /** One of the secrets that came with the launch or the upgrade. */
  | { kind: 'secret'; name: string };

export interface PublishedPort {
  name: string;
  port: number;
  protocol: PortProtocol;
  /** May also hold `Placeholders.address`. */
  url: Template;
}

/** A component with every default, for a front door to spread its own values over. */
export const componentDefaults = (name: string): ComponentSpec => ({
  name,
  essential: 1,
  elastic: 0,
  dependencies: [],
  startOrder: 0,
  readiness: null,
  restart: { when: 'always', delaySeconds: 1, maxDelaySeconds: 30, limit: 10, windowSeconds: 600 },
  image: null,
  entrypoint: null,
  command: null,
  cwd: null,
  environment: {},
  resources: { vcpus: 1, ram: 256 * 2 ** 20, gpus: 0 },
  privileged: false,
  files: {},
  volumes: [],
  workspace: null,
  hostname: Placeholders.instance,
  aliases: [name],
  ports: [],
});

export const applicationDefaults = (name: string, source: ApplicationSpec['source']): ApplicationSpec => ({
  name,
  uniqueName: true,
  version: null,
  description: null,
  source,
  lifetime: null,
  willEnd: false,
  size: 0,
  partitions: [],
  requiredPartitions: [],
  after: [],
  separator: '-',
  components: [],
});

/** A component's indexes in order: the essential ones, then the elastic ones. */
export function indexesOf({ essential, elastic, removed = [] }: ComponentSpec): number[] {
  const indexes: number[] = [];
  for (let index = 0; indexes.length < essential + elastic; index++)
    if (!removed.includes(index)) indexes.push(index);
  return indexes;
}

export const instanceName = (spec: ApplicationSpec, component: string, index: number): string =>
  `${component}${spec.separator}${index}`;
