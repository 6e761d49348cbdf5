import path from 'node:path';
import type { Job } from '@reprise/contracts';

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

export const workingDirOf = (job: Job, image: LocalImage): string =>
  path.posix.resolve('/', image.workingDir, job.spec.cwd);
