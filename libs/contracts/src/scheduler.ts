import { IsBoolean, IsIn, IsNumber, IsOptional, IsString, MaxLength, Min } from 'class-validator';
import type {
  Cancellation,
  Completion,
  ContainerStatus,
  Content,
  Offer,
  Presence,
  RegistryCredentials,
  Report,
  Resources,
  RunSpec,
  Start,
  Timestamp,
} from '@reprise/domain';
import { ObjectCommand, type Written } from './command';
import { ReportShape, ResultShape } from './shapes/container-updates';
import {
  CancellationShape,
  CompletionShape,
  ContentShape,
  OfferShape,
  PresenceShape,
} from './shapes/executor-reports';
import { addressed, ADDRESSEE, INTERNAL, subject, type Subject } from './subject';
import type { Shape } from './validation/check-message';
import { Nested } from './validation/decorators';

/** An executor's report becomes an event, so members that were not checked are removed from it. */
const ExecutorReport = (shape: Shape): PropertyDecorator => Nested(shape, { dropsUnknown: true });

export class ExecutorMessage {
  @IsString() executor!: string;
}

export class Heartbeat extends ExecutorMessage {
  @ExecutorReport(OfferShape) offer!: Offer;
  /** Set once the executor is shutting down: how long its containers wait for it to return. */
  @IsOptional() @IsNumber() @Min(0) returnSeconds?: number;
}

export class JobMessage extends ExecutorMessage {
  @IsString() container!: string;
  /** Identifies the lock. A message about an earlier lock is refused. */
  @IsString() auth!: string;
}

export class ApplicationMessage extends ExecutorMessage {
  @IsString() application!: string;
}

/** How a job ended. Exactly one member is set. */
export class JobEnded extends JobMessage {
  @IsOptional() @ExecutorReport(CompletionShape) completion?: Completion;
  @IsOptional() @ExecutorReport(CancellationShape) cancellation?: Cancellation;
  /** Why the executor handed the job back without starting it. */
  @IsOptional() @IsString() handedBack?: string;
}

export class JobStarted extends JobMessage implements Start {
  @IsOptional() @IsBoolean() unisolated?: boolean;
}

export class PresenceReported extends JobMessage {
  @ExecutorReport(PresenceShape) presence!: Presence;
}

export const MAX_ACTIVITY_LENGTH = 2000;

export class ActivityReported extends JobMessage {
  /** What the job is busy with before it starts, for a person to read. Left out, it is withdrawn. */
  @IsOptional() @IsString() @MaxLength(MAX_ACTIVITY_LENGTH) activity?: string;
}

export class LogSaved extends JobMessage {
  @ExecutorReport(ContentShape) partialLog!: Content;
}

/** All that an executor needs to run a container. */
export interface Job {
  container: string;
  auth: string;
  status: ContainerStatus;
  startedAt: Timestamp | null;
  spec: RunSpec;
  resources: Resources;
  /** Seconds; 0 is no limit. */
  maxRunTime: number;
  /** The job may run in any of these. An empty list means any partition. */
  partitions: string[];
  /** No request wants the container any more. */
  unwanted: boolean;
  /** Reads the job's inputs and stores its output. The token acts as the user only if the container is to use the API. */
  token: string;
  correlation: string;
  /** The last addresses and readiness that were reported for an application's instance. */
  presence?: Presence;
  /** The job's application runs across this executor's swarm. */
  spread?: boolean;
}

/** An archive of an image. Its locators are signed for the job that asked. */
export interface SharedImage {
  manifest: string;
}

/** How long an executor may take to put an image in the block store. */
export const SHARE_IMAGE_TIMEOUT_MS = 9 * 60_000;

export interface RosterEntry {
  container: string;
  auth: string;
  stopping: boolean;
}

/** Everything that an executor holds, as of a position. A later roster replaces an earlier one. */
export interface Roster {
  position: number;
  entries: RosterEntry[];
}

/** A change by the container itself, or by an outside dispatcher that has locked it. */
export class UpdateContainer extends ObjectCommand {
  @Nested(ReportShape) report!: Report;
  @IsOptional() @IsIn(['Queued', 'Locked', 'Running', 'Complete', 'Cancelled']) state?: ContainerStatus;
  @IsOptional() @Nested(ResultShape) result?: Partial<Pick<Completion, 'exitCode' | 'log'>>;
}

/** Each executor has subjects of its own, so that NATS can keep it from using another executor's. */
const FROM = `scheduler.from.${ADDRESSEE}`;

/** The NATS account of the executors that have credentials of their own. */
export const EXECUTORS_ACCOUNT = 'EXECUTORS';

/** All that an executor may publish to, and subscribe to. */
export const subjectsOfExecutor = (executor: string): { publish: string; subscribe: string } => ({
  publish: `${INTERNAL}.scheduler.from.${executor}.>`,
  subscribe: `${INTERNAL}.executor.${executor}.>`,
});

/** The pattern that matches this subject for every executor. */
export const fromAny = <Message, Reply>(to: Subject<Message, Reply>): Subject<Message, Reply> =>
  addressed(to, '*');

/** The executor's UUID in the subject on which its message arrived. */
export const senderOf = (received: string): string => received.split('.').at(-2) ?? '';

export const SchedulerSubjects = {
  heartbeat: subject<Heartbeat, Roster>(`${FROM}.heartbeat`),
  leave: subject<ExecutorMessage>(`${FROM}.leave`),
  describeJob: subject<JobMessage, Job>(`${FROM}.describe-job`),
  startJob: subject<JobStarted>(`${FROM}.start-job`),
  reportPresence: subject<PresenceReported>(`${FROM}.sight-job`),
  reportActivity: subject<ActivityReported>(`${FROM}.report-activity`),
  saveLog: subject<LogSaved>(`${FROM}.save-log`),
  endJob: subject<JobEnded>(`${FROM}.end-job`),
  /** Asks for an archive of the job's image from another executor. Null if no executor has the image. */
  requestImage: subject<JobMessage, SharedImage | null>(`${FROM}.borrow-image`),
  /** Asks for the credentials with which to pull the job's image. Null if no user who wants the job has any. */
  requestLogin: subject<JobMessage, RegistryCredentials | null>(`${FROM}.request-login`),
  /** Gives the name of the swarm's network for the job's application, once it exists. */
  openOverlay: subject<JobMessage, string>(`${FROM}.open-overlay`),
  /** Whether an application has an instance that has not ended. */
  isRunning: subject<ApplicationMessage, boolean>(`${FROM}.is-running`),
  updateContainer: subject<UpdateContainer, Written>('scheduler.containers.update'),
};
