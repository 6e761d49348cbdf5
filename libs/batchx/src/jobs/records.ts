import type { JsonObject } from '@reprise/domain';
import type { JobStatus } from './status';

/** A tool, as `/batchx/v1/images` shows it. Lists leave the manifest out. */
export interface ToolRecord {
  uuid: string;
  name: string;
  version: string;
  title: string;
  image: string;
  image_id: string;
  manifest_version: number | null;
  modified_at: string;
  manifest?: JsonObject;
}

/** A job, as `/batchx/v1/jobs` shows it. Lists leave the two messages out. */
export interface JobRecord {
  /** That of its container request. */
  uuid: string;
  name: string | null;
  /** `name:version`. */
  image: string;
  status: JobStatus;
  message: string | null;
  exit_code: number | null;
  /** Why no other job is given this result. */
  not_reusable_reason: string | null;
  reused: boolean;
  vcpus: number;
  /** MB. */
  memory: number;
  gpus: number;
  priority: number | null;
  container_uuid: string | null;
  /** The portable data hash of what it left in the output folder. */
  output_hash: string | null;
  created_at: string;
  started_at: string | null;
  finished_at: string | null;
  /** As the container sees it. */
  input?: JsonObject | null;
  /** Each file is named as `bx://jobs/JOB/output/PATH`. */
  output?: JsonObject | null;
}
