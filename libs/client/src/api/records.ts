import type { CancelCause, ContainerStatus, JsonObject, Outcome, RequestStatus } from '@reprise/domain';

/** The attributes of records that programs most often read. Records have more. */
export interface CommonRecord {
  kind: string;
  uuid: string;
  owner_uuid: string;
  created_at: string;
  modified_at: string;
}

export interface RequestRecord extends CommonRecord {
  name: string | null;
  state: RequestStatus;
  priority: number | null;
  container_image: string | null;
  command: string[] | null;
  container_uuid: string | null;
  attempted_container_uuids: string[];
  /** Whether its container existed before it was assigned. */
  reused: boolean;
  outcome: Outcome | null;
  output_uuid: string | null;
  log_uuid: string | null;
}

export interface ContainerRecord extends CommonRecord {
  state: ContainerStatus;
  priority: number;
  command: string[] | null;
  started_at: string | null;
  finished_at: string | null;
  exit_code: number | null;
  out_of_memory: boolean;
  /** Why its result is not given to other requests. */
  not_reusable_reason: string | null;
  cancel_cause: CancelCause | null;
  runtime_status: JsonObject;
  output: string | null;
  log: string | null;
}

export interface CollectionRecord extends CommonRecord {
  name: string | null;
  portable_data_hash: string;
  manifest_text: string;
  properties: JsonObject;
  file_count: number;
  file_size_total: number;
}

export interface List<T> {
  items: T[];
  items_available?: number;
}

/** One line of `GET /v1/requests/UUID/watch`. */
export interface RequestProgress {
  request: RequestRecord;
  container: ContainerRecord | null;
  /** Why no executor could run the container even if it were idle. */
  unplaceable?: string;
}
