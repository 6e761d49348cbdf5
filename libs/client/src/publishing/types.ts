import type { Json, JsonObject, Outcome } from '@reprise/domain';

export interface ConnectOptions {
  /** Such as `nats://user:password@host:4222`. Several are separated by commas. */
  url: string;
  /** The Reprise token that each message carries. One that only watches needs none. */
  token?: string;
  /** More options for the `nats` package's `connect`, such as `authenticator` or `tls`. */
  nats?: object;
}

export interface Abortable {
  /** Without one, a call outlasts any outage of Reprise or NATS. */
  signal?: AbortSignal;
}

export interface Resumable extends Abortable {
  /** The `position` of the last event that was seen. */
  after?: number;
}

type Amount = number | [min: number, max: number];

export interface MountInput {
  kind: 'tmp' | 'collection' | 'git_tree' | 'text' | 'json' | 'file' | 'keep';
  [attribute: string]: Json | undefined;
}

/** A request's attributes, as HTTP takes them. */
export interface ContainerRequest {
  /** Without `Committed` it is a draft, and does not run. */
  state?: 'Uncommitted' | 'Committed';
  priority?: number | null;
  name?: string | null;
  description?: string | null;
  properties?: JsonObject;
  owner_uuid?: string;
  container_image?: string;
  command?: string[];
  cwd?: string;
  environment?: Record<string, string>;
  mounts?: Record<string, MountInput>;
  secret_mounts?: Record<string, { kind: 'text'; content: string } | { kind: 'json'; content: Json }>;
  output_path?: string;
  output_glob?: string[];
  output_name?: string | null;
  output_ttl?: number;
  output_properties?: JsonObject;
  output_storage_classes?: string[];
  runtime_constraints?: {
    vcpus?: Amount;
    ram?: Amount;
    gpus?: Amount;
    API?: boolean;
    internet?: boolean;
    [hint: string]: Json | undefined;
  };
  scheduling_parameters?: { partitions?: string[]; max_run_time?: number; [hint: string]: Json | undefined };
  use_existing?: boolean;
  retry_on?: 'any' | 'infrastructure';
  container_count_max?: number;
  container_uuid?: string | null;
  filters?: Json;
  expires_at?: string | null;
  requesting_container_uuid?: string | null;
}

export type Change =
  | { action: 'submit'; id: string; container_request: ContainerRequest }
  | { action: 'update'; id: string; uuid: string; container_request: ContainerRequest }
  | { action: 'cancel'; id: string; uuid: string };

/** Says that JetStream has a message. It can be stored, and the outcome asked for later. */
export interface Ticket {
  id: string;
  sequence: number;
}

/** What `submit` gives will do. Without `owner`, the NATS user must be granted every user's events. */
export interface RequestReference {
  uuid: string;
  owner?: string;
}

export interface RequestResult {
  uuid: string;
  outcome: Outcome;
  /** The last container that it had. */
  container_uuid: string | null;
  reused: boolean;
  exit_code: number | null;
  output_uuid: string | null;
  log_uuid: string | null;
}
