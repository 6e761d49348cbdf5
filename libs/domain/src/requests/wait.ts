import type { ResolvedMount } from '../containers/mounts';
import type { Image } from '../containers/run-spec';
import type { Limit } from '../values/limits';

export const MAX_AFTER: Limit = { most: 10_000, unit: 'requests' };
/** In `after` and in all mounts together. A request that is named twice counts twice. */
export const MAX_DEPENDENCIES: Limit = { most: 200_000, unit: 'requests to wait for' };

/** What is fixed to content when a request is committed: all but the outputs of other requests. */
export interface FixedInputs {
  image: Image;
  /** Every mount that is not of the kind `output` or `outputs`. */
  mounts: Record<string, ResolvedMount>;
  /** By target, the older commits of a range of git revisions, which would do too. */
  older?: Record<string, ResolvedMount[]>;
}

/** A list of dependencies that is too long for an event. */
export interface StoredDependencies {
  /** The address of their UUIDs, as a JSON list. */
  stored: string;
  /** The users whose requests they are. */
  users: string[];
}

/**
 * How far a wait has come. It goes through the dependencies from the last to the first, and stops at one that has not
 * finished. So a dependency that has succeeded is not read again, and those that end in order cause few events.
 */
export interface WaitProgress {
  /** The dependencies from this index on have succeeded. */
  remaining: number;
  /** The dependency just before that index. Null once there is none, and only `not_before` is left. */
  awaited: string | null;
}

/** What a waiting request has in place of a plan. */
export interface Wait extends WaitProgress {
  inputs: FixedInputs;
  /** The requests that it waits for, each once. */
  dependencies: string[] | StoredDependencies;
}

/** Why a waiting request will never run. */
export interface Blockage {
  /** A sentence for a person. */
  reason: string;
  /** The dependency that failed or was cancelled. Null if they all succeeded, and an output cannot be mounted. */
  by: string | null;
  /** The request at the start of the chain of failures, if that is not `by` itself. */
  firstCause?: string;
}
