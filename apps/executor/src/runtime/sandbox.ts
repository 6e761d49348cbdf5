import type { Api } from '@reprise/client';
import type { Job, LogFile, SharedImage } from '@reprise/contracts';
import type { Cancellation, Content, Presence, RegistryCredentials, Timestamp } from '@reprise/domain';
import type { UsageRecorder } from '../usage/sample';

/**
 * The place where one job's command runs, such as a Docker container with its mounts. The calls come in the
 * order below, except for `terminate` and `kill`. A `JobFault` from any of them blames the job, and an `unavailable` refusal from `create` hands
 * the job back to the queue. Any other error is a fault of the infrastructure.
 */
export interface Sandbox {
  /** Whether the job's streams, mounts or network pass through this process, and so would be lost if another took the job over. */
  readonly needsExecutor: boolean;
  /** Set by `create` if the job asked for no network, and will have one. Its result is then reused only for its user. */
  readonly unisolated?: boolean;

  /** Fetches the image, stages the inputs and connects the log. Runs no user code. */
  create(): Promise<void>;
  /** Runs the command. Called once, and only after Running is recorded. */
  start(): Promise<void>;
  /**
   * In place of `create` and `start`: takes over a sandbox that an earlier process started, and writes its log
   * again from the beginning. False if that cannot be done. Never starts the command.
   */
  adopt(): Promise<boolean>;

  /** Resolves when the command has ended and its log is written. If `signal` aborts, rejects and leaves it running. */
  wait(signal: AbortSignal): Promise<void>;
  /** Asks the command to end, and kills it after `graceSeconds`. */
  terminate(graceSeconds: number): Promise<void>;
  /** May be called at any time, even if there is nothing to kill. */
  kill(): Promise<void>;

  /** How the command ended. */
  exit(): Promise<Exit>;
  /** Checks and lists what the command left at its output path. */
  collect(exitCode: number): Promise<Output>;
  /** Releases what this process holds for the sandbox. The sandbox itself stays until `ContainerRuntime.remove`. */
  close(): Promise<void>;
}

/** What a sandbox is given: its job, and the means to fetch, store and report for that job alone. */
export interface SandboxContext {
  /** Unique to the lock, and the same after the executor restarts. */
  name: string;
  job: Job;
  /** Reads the job's image and inputs. Stops retrying when the job is told to stop. */
  inputs: Api;
  /** Stores the job's output. */
  outputs: Api;
  log: LogWriter;
  interference: Interference;
  /** Takes samples of what the command uses. The job's totals and time series are made from them. */
  usage: UsageRecorder;
  /** Has another executor put the job's image in the block store. Null if none has it. */
  requestImage: () => Promise<SharedImage | null>;
  /** During `create`: a user's credentials for pulling the job's image. Undefined if the executor's own are to be used. */
  requestLogin: () => Promise<RegistryCredentials | undefined>;
  /** During `create`: shows what takes time, such as a pull, in the container's status. It may be called at any rate. */
  reportActivity: (activity: string | null) => void;
  /** Aborts when the job is told to stop. */
  signal: AbortSignal;
  /** Gives the name of the network that an application's instances share across hosts, once it exists. */
  openOverlay: () => Promise<string>;
  /** Tells the scheduler where an application's instance is, and whether it is ready. */
  reportPresence: (presence: Presence) => Promise<unknown>;
  /** Cancels the running job. With `kill`, the job gets no grace period. */
  cancel: (why: Cancellation, options?: { kill: boolean }) => void;
}

export interface LogWriter {
  /** Resolves when the bytes are written. `time` is when the command printed them, if that was earlier. */
  write(file: LogFile, bytes: Buffer, time?: Timestamp): Promise<void>;
  /** Adds a line to standard output and error which says that some of their text may be missing. */
  markGap(): Promise<void>;
}

/** What the kernel, a disk or the executor did to a run. A run with any interference is not reused. */
export interface Interference {
  /** The first sentence that was added. Later ones are dropped. */
  readonly first: string | undefined;
  add(sentence: string): void;
}

export interface Exit {
  code: number;
  /** The kernel killed one of the job's processes for memory. */
  outOfMemory: boolean;
  /** Set if the job is to be cancelled whatever its code: its command could not be run, or a mount is over capacity. */
  failure?: Cancellation;
}

export interface Output {
  /** Why the output does not pass the job's check. */
  rejected?: string;
  /** Undefined if the job has no output path, or if nothing is there. */
  files?: OutputFiles;
}

export interface OutputFiles {
  /** The files that anyone may run, by their paths in the output. */
  executables: string[];
  /** FIFOs, sockets and devices, by their paths in the container. They are left out of the output. */
  special: string[];
  /** Names the entries that cannot be stored. `store` then stores the rest. */
  problem?: string;
  /** Resolves when the output is durable in the block store. A step of its own, so that the log is stored meanwhile. */
  store(): Promise<Content>;
}
