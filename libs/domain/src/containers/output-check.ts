import type { JsonObject } from '../values/json';

/** What an output must pass before it counts as a result, and what the exit codes mean. */
export interface OutputCheck {
  kind: 'batchx';
  /** `name:version`. It names no user's record, so users who import one image share its results. */
  tool: string;
  /** JSON Schema, draft 7, for the output message. */
  schema: JsonObject;
  /** The text for each exit code that is a failure. */
  errors: Record<string, string>;
  /** The text for each exit code, besides 0, after which the output counts. */
  warnings: Record<string, string>;
}
