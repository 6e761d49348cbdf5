import type { BatchInput, InputOf } from '@reprise/arvados';
import type { Json, Outcome } from '@reprise/domain';

export interface ConnectOptions {
  /** Such as `nats://user:password@host:4222`. Several are separated by commas. */
  url: string;
  /** The Reprise token that each message carries. A publisher that only watches needs none. */
  token?: string;
  /** More options for the NATS client's `connect`, such as `authenticator` or `tls`. */
  nats?: object;
}

export interface Abortable {
  /** Without a signal, a call waits through any outage of Reprise or NATS. */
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

/** Typed loosely, so that a program can build them piece by piece, and add hints. */
interface LooseAttributes {
  mounts?: Record<string, MountInput>;
  runtime_constraints?: {
    vcpus?: Amount;
    ram?: Amount;
    gpus?: Amount;
    API?: boolean;
    internet?: boolean;
    [hint: string]: Json | undefined;
  };
  scheduling_parameters?: { partitions?: string[]; max_run_time?: number; [hint: string]: Json | undefined };
  filters?: Json;
}

/** A request's attributes, as HTTP takes them. Without `state: 'Committed'` it is a draft, and does not run. */
export type ContainerRequest = Omit<InputOf<'request'>, keyof LooseAttributes> & LooseAttributes;

/** The body of a batch, as HTTP takes it. */
export type BatchSubmission = Omit<BatchInput, 'defaults' | 'requests'> & {
  defaults?: ContainerRequest;
  requests: (ContainerRequest & { local_name: string; group?: string | null })[];
};

export type Change =
  | { action: 'submit'; id: string; container_request: ContainerRequest }
  | { action: 'update'; id: string; uuid: string; container_request: ContainerRequest }
  | { action: 'cancel'; id: string; uuid: string }
  | { action: 'submit-batch'; id: string; batch: BatchSubmission }
  | { action: 'cancel-batch'; id: string; uuid: string };

/** Proof that JetStream has a message. A program can store the ticket, and ask for the outcome later. */
export interface Ticket {
  id: string;
  sequence: number;
}

/** Names a request or a batch, as an accepted outcome does. Without `owner`, the NATS user must be granted every user's events. */
export interface RequestReference {
  uuid: string;
  owner?: string;
}

export interface RequestResult {
  uuid: string;
  outcome: Outcome;
  /** The request's last container. */
  container_uuid: string | null;
  reused: boolean;
  exit_code: number | null;
  output_uuid: string | null;
  log_uuid: string | null;
}

export type BatchRequestResult = Pick<RequestResult, 'uuid' | 'outcome' | 'output_uuid' | 'log_uuid'>;
