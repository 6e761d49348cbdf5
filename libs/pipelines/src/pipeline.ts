import type { JobSettings } from '@reprise/jobs';
import type { Place } from './mistakes';

/** The settings that the file alone decides. The caller adds the secrets' values and the mounts. */
export type Settings = Omit<JobSettings, 'mounts' | 'secrets' | 'secretFiles'>;

/**
 * An input from outside the pipeline. A local `path` is absolute, or relative to the pipeline file. Any other `path`
 * is inside the collection or output, and starts with a slash.
 */
export type OutsideInput =
  | { kind: 'local'; path: string }
  | { kind: 'collection'; id: string; path: string }
  | { kind: 'request'; id: string; path: string };

export type StepInput = { place: Place } & (
  | OutsideInput
  | { kind: 'step'; step: string; path: string }
  | { kind: 'each-match'; pattern: string }
  | { kind: 'each-item'; step: string; path: string }
);

/** A step, with the file's defaults applied. */
export interface Step {
  name: string;
  place: Place;
  settings: Settings;
  /** By absolute path in the container, or as `stdin`. */
  inputs: Record<string, StepInput>;
  matrix?: { values: Record<string, string[]>; place: Place };
  /** The variable that gets each item's name. */
  itemVariable?: string;
  /** Variables of the user's shell that are passed as secrets. */
  secrets: { name: string; place: Place }[];
  /** Local files that are passed as secrets. */
  secretFiles: { target: string; path: string; place: Place }[];
  /** Patterns that are left out of local folders. */
  exclude: string[];
  afterSteps: { step: string; place: Place }[];
  afterRequests: { id: string; place: Place }[];
  /** Whether the step has a matrix or an `each` input, even if that gives it one item. */
  fansOut: boolean;
  /** Whether no other step mounts its output, which makes that output a result of the pipeline. */
  isResult: boolean;
}

export interface Pipeline {
  name?: string;
  /** Each step comes after the steps that it depends on. */
  steps: Step[];
}

/** `job`, and the values of `jobs`, are local names. The keys of `jobs` are item names, which become folders. */
export type JobInput = { place: Place } & (
  | OutsideInput
  | { kind: 'output'; job: string; path: string }
  | { kind: 'outputs'; jobs: Record<string, string> }
);

export interface Job {
  step: Step;
  /** Null if the step does not fan out. */
  item: string | null;
  /** `STEP` or `STEP/ITEM`: the job's name in its batch. */
  localName: string;
  /** The step's settings, with the item's name and variables. */
  settings: Settings;
  /** An input that is the same for all jobs of a step is one object, which they share. */
  inputs: Record<string, JobInput>;
  /** The local names of the jobs that must succeed first, besides those that it mounts. */
  after: string[];
}

/** The paths that each pattern matches: absolute, or relative to the pipeline file. */
export type Matches = ReadonlyMap<string, readonly string[]>;
