import type { ApplicationStatus, Json, JsonObject, Outcome, RequestStatus } from '@reprise/domain';
import type { ContainerSummary } from '@reprise/replies';

/** The attributes of the API's records that the console reads. */
export interface List<T> {
  items: T[];
}

export interface UserRecord {
  username: string;
  is_admin: boolean;
}

export interface RequestRecord {
  uuid: string;
  name: string | null;
  description: string | null;
  created_at: string;
  state: RequestStatus;
  priority: number | null;
  outcome: Outcome | null;
  reused: boolean;
  container_image: string | null;
  command: string[] | null;
  environment: Record<string, string>;
  properties: JsonObject;
  container_uuid: string | null;
  attempted_container_uuids: string[];
}

export interface ContainerRecord extends ContainerSummary {
  uuid: string;
  runtime_constraints: { vcpus: number; ram: number; gpus: number };
  runtime_status: Record<string, Json | undefined>;
  not_reusable_reason: string | null;
  forgotten: boolean;
  output: string | null;
  log: string | null;
}

export interface InstanceRecord {
  name: string;
  component: string;
  state: string;
  restarts: number;
  request_uuid: string | null;
  started_at: string | null;
  last_end: string | null;
  endpoints: { name: string; url: string }[];
}

export interface ComponentRecord {
  name: string;
  image: string;
  essential: number;
  elastic: number;
}

export interface ApplicationRecord {
  uuid: string;
  name: string;
  format: 'yarn' | 'zapp';
  version: string | null;
  description: string | null;
  state: ApplicationStatus;
  diagnostics: string | null;
  created_at: string;
  components: ComponentRecord[];
  instances: InstanceRecord[];
}

export interface ToolRecord {
  uuid: string;
  name: string;
  version: string;
  title: string;
  image: string;
}

export interface Manifest {
  author?: string;
  runtime?: { minMem?: number; gpus?: string };
  pipeline?: Json;
  schema: { input: JsonObject };
}

export interface JobRecord {
  uuid: string;
  image: string;
  status: string;
  message: string | null;
  output?: JsonObject | null;
}
