import type { Mount, PullPolicy } from '@reprise/domain';

/** Writable temporary space. */
export interface Scratch {
  path: string;
  /** Bytes. Without it, the executor's disk is the limit. */
  size?: number;
}

/** What a user says about one job, as options of `reprise run` or as a step of a pipeline. */
export interface JobSettings {
  image: string;
  pull?: PullPolicy;
  /** Without one, the image's CMD runs, unless `entrypoint` is set. */
  command?: string[];
  /** Takes the place of the image's ENTRYPOINT, and drops its CMD. An empty list leaves no entry point. */
  entrypoint?: string[];
  env?: Record<string, string>;
  /** The values of secret variables, by name. */
  secrets?: Record<string, string>;
  /** The text of secret files, by absolute path in the container. */
  secretFiles?: Record<string, string>;
  workdir?: string;
  vcpus?: number;
  /** Bytes. */
  memory?: number;
  gpus?: number;
  /** Any of these will do. */
  partitions?: string[];
  preemptible?: boolean;
  internet?: boolean;
  scratch?: Scratch[];
  /** How many more attempts may follow one that the infrastructure ended. */
  retries?: number;
  /** Seconds, for each attempt. */
  timeout?: number;
  priority?: number;
  reuse?: boolean;
  name?: string;
  labels?: Record<string, string>;
  /** The file in the output folder that gets standard output. */
  stdout?: string;
  /** The inputs, by absolute path in the container, or as `stdin`. */
  mounts?: Record<string, Mount>;
}
