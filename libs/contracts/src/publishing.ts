import { IsInt, IsOptional, IsString, Max, Min } from 'class-validator';
import type { DomainEvent, RefusalCode, Timestamp } from '@reprise/domain';
import { Command } from './command';
import { INTERNAL, subject } from './subject';

export const ACTIONS = ['submit', 'update', 'cancel', 'submit-batch', 'cancel-batch'] as const;

export type Action = (typeof ACTIONS)[number];

/** The owner in the subject of an object that no user owns, such as a container. */
export const NO_OWNER = 'system';
/** The owner in a `read` subject that matches every owner. */
export const ANY_OWNER = 'all';
/** Replaces the request's UUID in a `read` subject, to get all of the owner's events. */
export const ALL_EVENTS = 'events';

/** The subjects for clients outside Reprise. They carry plain JSON, and docs/asyncapi.yaml describes them. */
export const PublicSubjects = {
  request: (action: string) => `reprise.requests.${action}`,
  outcome: () => 'reprise.outcomes.get',
  event: (owner: string, kind: string, uuid: string, type: string) =>
    `reprise.events.${owner}.${kind}.${uuid}.${type}`,
  read: (owner: string, what: string) => `reprise.read.${owner}.${what}`,
};

export const Streams = { requests: 'REPRISE_REQUESTS', events: 'REPRISE_EVENTS' } as const;

/** Asks what became of a message. Only a client that knows the message's `id` and `token` is told. */
export interface OutcomeQuestion {
  id?: string;
  token?: string;
  /** From JetStream's acknowledgement. Without it, the answer is about the latest message with that id. */
  sequence?: number;
  wait_seconds?: number;
}

/** How long a question waits for an outcome or an event, unless it says otherwise. */
export const WAIT_SECONDS = 10;
export const MAX_WAIT_SECONDS = 60;

export interface Accepted {
  status: 'accepted';
  /** The UUID of the request or the batch. */
  uuid: string;
  /** The user who owns it, as event subjects have it. */
  owner: string;
  /** The message's events are at or before this position in the log. */
  position: number;
}

export interface Refused {
  status: 'refused';
  code: RefusalCode | 'internal';
  field: string | null;
  cause: string;
}

export type MessageOutcome = (Accepted | Refused) & { id: string | null; sequence: number };

/** The answer to a question that could not be answered, whatever the subject. */
export interface Unanswered extends Omit<Refused, 'status'> {
  status: 'error';
}

/** `unknown`: no message with that sequence is waiting, and the asker has no outcome for it. */
export type OutcomeAnswer = MessageOutcome | { status: 'pending' } | { status: 'unknown' };

interface CloudEnvelope {
  specversion: '1.0';
  id: string;
  source: string;
  /** The UUID of the object that the event is about. */
  subject: string;
  time: Timestamp;
  datacontenttype: 'application/json';
  position: number;
  owner?: string;
  actor: string;
  streamversion: number;
  schemaversion: number;
  causationid: string;
  correlationid: string;
  /** Replaces `data` that is too large for a message: the HTTP path of the whole event. */
  dataref?: string;
}

type Typed<Event> = Event extends DomainEvent
  ? { type: `reprise.${Event['type']}`; data?: Event['data'] }
  : never;

/** A log event, in CloudEvents' structured JSON form. */
export type CloudEvent = CloudEnvelope & Typed<DomainEvent>;

export interface PageQuestion {
  after?: number;
  wait_seconds?: number;
}

export interface EventPage {
  events: CloudEvent[];
  /** The next question's `after`. */
  position: number;
  /** The request is Final, and this is the last of its events. */
  final: boolean;
}

/** A message that could not be handled. Its body is not kept: a secret could be anywhere in it. */
export interface PoisonMessage extends Omit<Refused, 'status'> {
  sequence: number;
  subject: string;
  id: string | null;
  bytes: number;
  handled_at: Timestamp;
}

export class ListPoison extends Command {
  /** Lists only lower sequences. */
  @IsOptional() @IsInt() @Min(0) before?: number;
  @IsInt() @Min(1) @Max(100) limit!: number;
}

/** Publishes events again, as CloudEvents, to one subject. One message does a part of a long range. */
export class Republish extends Command {
  @IsString() subject!: string;
  @IsInt() @Min(1) from!: number;
  /** Inclusive. */
  @IsInt() @Min(0) to!: number;
}

/** What `POST /v1/republish` answers. */
export interface Republished {
  subject: string;
  from: number;
  to: number;
  published: number;
}

/** Both are for administrators. */
export const PublishingSubjects = {
  /** The latest first. */
  listPoison: subject<ListPoison, PoisonMessage[]>('intake.poison.list'),
  /** The range is done once `next` is past `to`. */
  republish: subject<Republish, { next: number }>('projector.republish'),
};

/** Where intake announces the sequence of each message that it has handled and erased from the request stream. */
export const INBOX_HANDLED_SUBJECT = `${INTERNAL}.inbox.handled`;
