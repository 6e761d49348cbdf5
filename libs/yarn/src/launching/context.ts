import type { z } from 'zod';
import { isRefusal, isTemporary } from '@reprise/domain';
import { integer, strictObject } from '@reprise/schema';
import type { Warn } from '../definitions/lenient';
import type { FullService } from '../definitions/resolve';
import type { Location } from '../files/locations';

/** `memory` is in megabytes. */
export const resourceProfile = strictObject({
  cpus: integer(1),
  memory: integer(1),
  gpus: integer(0).optional(),
});

export type Profile = z.output<typeof resourceProfile>;

/** The operator's settings. */
export interface YarnSite {
  domain: string;
  /** The profile `default` fills in what a component leaves out. */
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

/** Fetches the services and files that a Yarnfile names. Each method throws a `Refusal` that says why it cannot. */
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
  /** The file that the warning is about, as the Yarnfile names it. */
  source?: string;
}

/** The site and the user of one translation, and the warnings that it has collected. */
export class TranslationContext {
  /** Fields that are accepted, but ignored in whole or in part. */
  readonly warnings: FieldWarning[] = [];
  /** Fields that are valid, but ask for something that this site cannot provide. */
  readonly unmetNeeds: FieldWarning[] = [];

  constructor(
    readonly site: YarnSite,
    readonly user: string,
    readonly sources: Sources,
  ) {}

  readonly warn: Warn = (field, message) => void this.warnings.push({ field, message });

  cannotProvide(field: string, message: string): void {
    this.unmetNeeds.push({ field, message });
  }

  /** If the source cannot be fetched, records an unmet need and returns undefined. */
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
