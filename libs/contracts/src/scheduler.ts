import { IsNumber, IsObject, IsOptional, IsString, Min } from 'class-validator';
import type {
  Cancellation,
  Completion,
  ContainerStatus,
  Content,
  Offer,
  Presence,
  Report,
  Resources,
  RunSpec,
  Timestamp,
} from '@reprise/domain';
import { ObjectCommand, type Written } from './command';
import { addressed, ADDRESSEE, INTERNAL, subject, type Subject } from './subject';

export class ExecutorMessage {
  @IsString() executor!: string;
}

export class Heartbeat extends ExecutorMessage {
  @IsObject() offer!: Offer;
  /** Set once it is shutting down: how long its containers are to wait for it. */
  @IsOptional() @IsNumber() @Min(0) returnSeconds?: number;
}

export class JobMessage extends ExecutorMessage {
  @IsString() container!: string;
  /** Names the lock. A message about an earlier one is refused. */
  @IsString() auth!: string;
}

export class ApplicationMessage extends ExecutorMessage {
  @IsString() application!: string;
}

/** How a job ended. Exactly one member is set. */
export class JobEnded extends JobMessage {
  @IsOptional() @IsObject() completion?: Completion;
  @IsOptional() @IsObject() cancellation?: Cancellation;
  /** Why it was handed back before it started. */
  @IsOptional() @IsString() handedBack?: string;
}

export class PresenceReported extends JobMessage {
  @IsObject() presence!: Presence;
}

export class LogSaved extends JobMessage {
  @IsObject() partialLog!: Content;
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
  /** Any of these will do; none means any. */
  partitions: string[];
  /** No request wants it any more. */
  unwanted: boolean;
  /** Reads its inputs and stores its output. It acts as the user only if the container is to use the API. */
  token: string;
  correlation: string;
  /** What was last reported of an application's instance. */
  presence?: Presence;
  /** Its application runs across this executor's swarm. */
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
  @IsObject() report!: Report;
  @IsOptional() @IsString() state?: ContainerStatus;
  @IsOptional() @IsObject() result?: Partial<Pick<Completion, 'exitCode' | 'log'>>;
}

/** Each executor has subjects of its own, so that NATS can keep it from using another's. */
const FROM = `scheduler.from.${ADDRESSEE}`;

/** The NATS account of the executors that have credentials of their own. */
export const EXECUTORS_ACCOUNT = 'EXECUTORS';

/** All that an executor may publish to, and subscribe to. */
export const subjectsOfExecutor = (executor: string): { sends: string; hears: string } => ({
  sends: `${INTERNAL}.scheduler.from.${executor}.>`,
  hears: `${INTERNAL}.executor.${executor}.>`,
});

export const fromAny = <Message, Reply>(to: Subject<Message, Reply>): Subject<Message, Reply> =>
  addressed(to, '*');

export const senderOf = (used: string): string => used.split('.').at(-2) ?? '';

export const SchedulerSubjects = {
  heartbeat: subject<Heartbeat, Roster>(`${FROM}.heartbeat`),
  leave: subject<ExecutorMessage>(`${FROM}.leave`),
  describeJob: subject<JobMessage, Job>(`${FROM}.describe-job`),
  startJob: subject<JobMessage>(`${FROM}.start-job`),
  reportPresence: subject<PresenceReported>(`${FROM}.sight-job`),
  saveLog: subject<LogSaved>(`${FROM}.save-log`),
  endJob: subject<JobEnded>(`${FROM}.end-job`),
  /** Null if no executor has the job's image. */
  requestImage: subject<JobMessage, SharedImage | null>(`${FROM}.borrow-image`),
  /** Gives the name of the swarm's network for the job's application, once it exists. */
  openOverlay: subject<JobMessage, string>(`${FROM}.open-overlay`),
  /** Whether an application has an instance that has not ended. */
  isRunning: subject<ApplicationMessage, boolean>(`${FROM}.is-running`),
  updateContainer: subject<UpdateContainer, Written>('scheduler.containers.update'),
};
