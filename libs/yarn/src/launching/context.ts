import { isRefusal, isTemporary } from '@reprise/domain';
import type { Properties } from '../definitions/definitions';
import type { Warn } from '../definitions/lenient';
import type { FullService } from '../definitions/resolve';
import type { Location } from '../files/locations';

export interface Profile {
  cpus: number;
  /** Megabytes. */
  memory: number;
  gpus?: number;
}

/** What the operator has set. */
export interface YarnSite {
  domain: string;
  /** The one called `default` fills in what a component leaves out. */
  profiles: Record<string, Profile> & { default: Profile };
  /** The file system's URI and ZooKeeper's hosts, for services that use a Hadoop cluster. */
  fileSystem?: string;
  zookeeper?: string;
}

export const DEFAULT_YARN_SITE: YarnSite = {
  domain: 'reprise.internal',
  profiles: {
    minimum: { cpus: 1, memory: 128 },
    default: { cpus: 1, memory: 512 },
    maximum: { cpus: 4, memory: 8192 },
  },
};

export interface StoredFile {
  collection: string;
  path: string;
}

/** What a Yarnfile refers to. Each method throws a `Refusal` that says why something cannot be had. */
export interface Sources {
  service(name: string): Promise<FullService>;
  text(location: Location): Promise<string>;
  bytes(location: Location): Promise<Uint8Array>;
  /** The file as part of a collection, so that an executor can fetch it. */
  stored(location: Location): Promise<StoredFile>;
}

export interface FieldWarning {
  field: string;
  message: string;
  /** The file that it is about, as the Yarnfile names it. */
  source?: string;
}

/** One translation: where it is for, and what it has found on the way. */
export class Context {
  /** What is accepted, but has no effect or not the whole of it. */
  readonly warnings: FieldWarning[] = [];
  /** What is right in a Yarnfile, but keeps it from running here. */
  readonly unmetNeeds: FieldWarning[] = [];

  constructor(
    readonly site: YarnSite,
    readonly user: string,
    readonly sources: Sources,
  ) {}

  readonly warn: Warn = (field, message) => void this.warnings.push({ field, message });

  needs(field: string, message: string): void {
    this.unmetNeeds.push({ field, message });
  }

  /** Undefined, with a lack noted, if the site does not have it. */
  async fetch<T>(
    field: string,
    source: string,
    get: (sources: Sources) => Promise<T>,
  ): Promise<T | undefined> {
    try {
      return await get(this.sources);
    } catch (error) {
      if (!isRefusal(error) || isTemporary(error)) throw error;
      this.unmetNeeds.push({
        field,
        source,
        message: `${JSON.stringify(source)} cannot be read: ${error.message}`,
      });
      return undefined;
    }
  }
}

/** Properties of the service's master that are read. Asking for one is what keeps it from a warning. */
export class MasterProperties {
  private readonly unread: Set<string>;

  constructor(
    private readonly properties: Properties,
    private readonly field: string,
  ) {
    this.unread = new Set(Object.keys(properties).filter((key) => /^(yarn|docker)\./.test(key)));
  }

  get<T>(name: string, read: (value: unknown, field: string) => T): T | undefined {
    const key = `yarn.service.${name}`;
    this.unread.delete(key);
    return Object.hasOwn(this.properties, key)
      ? read(this.properties[key]?.trim(), this.fieldOf(key))
      : undefined;
  }

  warnOfTheRest(warn: Warn): void {
    for (const key of this.unread) warn(this.fieldOf(key), 'has no effect here');
  }

  private fieldOf(key: string): string {
    return `${this.field}[${JSON.stringify(key)}]`;
  }
}
