import type { Json } from '../values/json';

/** Which paths differ between two trees of files. Each list is cut short at a limit; `more` counts the rest. */
export interface FileChanges {
  added: string[];
  removed: string[];
  changed: string[];
  /** Of equal size, but too large to compare. */
  unchecked: string[];
  more: number;
}

/** One thing that two containers do not have in common. A side that lacks it has no member. */
export interface Difference {
  field: string;
  from?: Json;
  to?: Json;
  /** For an input, if the caller may read both versions. */
  files?: FileChanges;
}

/** Why a request that nobody cancelled did not succeed. */
export interface Failure {
  cause: 'exit-code' | 'memory' | 'time-limit' | 'output-rejected' | 'executor' | 'error';
  /** A sentence for a person. */
  summary: string;
  exit_code: number | null;
  /** The last lines of standard error. */
  stderr: string[];
}

/** Either both times are set, or the reason why they are not. */
export interface ExpectedStart {
  earliest: string | null;
  latest: string | null;
  unknown_because: string | null;
}

/** The answer to "why did this run, wait or not run?". */
export interface Explanation {
  uuid: string;
  verdict: 'idle' | 'waiting' | 'ran' | 'reused';
  /** Sentences for a person. The other members have the same facts for a program. */
  reasons: string[];
  container: string | null;
  failure?: Failure;
  /** Why the result of `container` is given to no other request. */
  not_reusable_reason?: string;
  /** For a new container: the most similar earlier one that the caller may read. */
  nearest?: { container: string; differences: Difference[] };
  /** `place` is null past the limit of counting. */
  queue?: { place: number | null; lacking: string };
  /** For a queued request that its user's limits keep from starting. */
  held_back?:
    | { cause: 'disabled' }
    | { cause: 'limit'; resource: 'vcpus' | 'ram' | 'gpus'; limit: number; used: number; needed: number };
  expected_start?: ExpectedStart;
  /** For a request that waits: some of its unfinished dependencies, and at most how many `more` there are. */
  waits_for?: { requests: string[]; more: number; not_before: string | null };
  /** For a request that waited and could not run. Both are null if an output could not be mounted. */
  blocked?: { by: string | null; first_cause: string | null };
  /** `request` is the one that made the container, if the caller may read it. */
  reuse?: { request: string | null; seconds_saved: number | null };
  /** For an application: its instances. */
  parts?: (Explanation & { name: string })[];
}
