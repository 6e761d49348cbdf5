import type { Provider, Type } from '@nestjs/common';
import type { FoundManifest, ImageAnswer, SharedImage } from '@reprise/contracts';
import type { Image, Offer, PullPolicy, PullProgress, RegistryCredentials } from '@reprise/domain';
import type { JobLauncher } from './job-launcher';
import type { Sandbox, SandboxContext } from './sandbox';

// A job need not share the executor's disk. So no host path, and no type or id of an engine's, appears in this
// folder: inputs go in as content addresses, logs come back as streams, and output comes back as content.

/** The injection token of the executor's `Runtime`. */
export const RUNTIME = Symbol('Runtime');

/** A way to run containers. Every runtime is a `ContainerRuntime` or a `BatchRuntime`. */
export interface Runtime {
  /** States what the runtime can run. While this throws, the executor sends no heartbeat and gets no work. */
  offer(): Promise<Offer>;
  readonly images: ImageService;
  /** The readiness checks of what the runtime depends on, by name. Each throws the cause of a failure. */
  readonly checks: Record<string, () => Promise<void>>;
}

/** A runtime whose containers the executor controls, step by step, through `JobRun`. */
export interface ContainerRuntime extends Runtime {
  /** A handle on a job's sandbox. This call neither creates nor looks up anything. */
  sandbox(context: SandboxContext): Sandbox;
  /** The names of this executor's sandboxes, those of earlier processes included. */
  list(): Promise<string[]>;
  /** Kills and removes a sandbox, with all that was made for it. Does nothing if there is none. */
  remove(name: string): Promise<void>;
  /** Removes shared resources that no sandbox uses, and brings caches within their limits. */
  prune(): Promise<void>;
}

/**
 * A runtime that queues each job for another machine. There, a process of the job's own takes the job
 * through `JobRun` on a `ContainerRuntime` and reports to the scheduler, so the job outlives the executor.
 */
export interface BatchRuntime extends Runtime, JobLauncher {}

/** Answers the services' questions about images. */
export interface ImageService {
  /**
   * Fixes a reference to content, with the executor's own credentials. Under `never` no registry is asked, and under
   * `missing` only for an image that the runtime lacks. A registry's passing failure is an `unavailable` refusal.
   */
  resolve(
    reference: string,
    pull: PullPolicy,
    onProgress?: (progress: PullProgress) => void,
  ): Promise<ImageAnswer>;
  /**
   * Asks the reference's registry, with a user's `login` or else with the executor's own credentials. The answer is
   * the proof that they may read the image, so it never comes from an engine or a cache. Nothing is pulled or kept.
   */
  lookUp(reference: string, login?: RegistryCredentials): Promise<ImageAnswer>;
  /** Puts an image in the block store, for an executor that lacks it. Null if this runtime lacks it too. */
  share(image: Image, token: string): Promise<SharedImage | null>;
  /** Reads an image's BatchX manifest, and runs nothing. Null if the runtime lacks the image, and is not to `pull` it. */
  readManifest(image: Image, pull?: { login?: RegistryCredentials }): Promise<FoundManifest | null>;
}

/** What a runtime's folder adds to the executor's Nest application. */
export type RuntimeModule = { providers: Provider[]; controllers: Type[] } & (
  { kind: 'container'; runtime: Type<ContainerRuntime> } | { kind: 'batch'; runtime: Type<BatchRuntime> }
);
