import { Injectable } from '@nestjs/common';
import type { MountSettings } from 'dockerode';
import type { Job } from '@reprise/contracts';
import type { Teardown } from '@reprise/platform';

/** A container's way to the API or the internet. */
export interface Route {
  /** The engine's network to join. */
  network: string;
  environment: Record<string, string>;
  mounts: MountSettings[];
}

@Injectable()
export class Reach {
  /** Undefined for a job that asked for neither. `folder` is the job's own. */
  route(_job: Job, _folder: string, _teardown: Teardown): Promise<Route | undefined> {
    return Promise.resolve(undefined);
  }
}
