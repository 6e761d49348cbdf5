import { IsObject, IsOptional, IsString } from 'class-validator';
import type {
  Cancellation,
  Completion,
  ContainerStatus,
  Offer,
  Presence,
  Report,
  Resources,
  RunSpec,
  Timestamp,
} from '@reprise/domain';
import { ObjectCommand, type Written } from './command';
import { subject } from './subject';

export class FromExecutor {
  @IsString() executor!: string;
}

export class Heartbeat extends FromExecutor {
  @IsObject() offer!: Offer;
}

export class AboutJob extends FromExecutor {
  @IsString() container!: string;
  /** Names the lock. A message about an earlier one is refused. */
  @IsString() auth!: string;
}

/** How a job ended. Exactly one member is set. */
export class JobEnded extends AboutJob {
  @IsOptional() @IsObject() completion?: Completion;
  @IsOptional() @IsObject() cancellation?: Cancellation;
  /** Why it was handed back before it started. */
  @IsOptional() @IsString() handedBack?: string;
}

export class JobSighted extends AboutJob {
  @IsObject() presence!: Presence;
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
  /** The container's own token, which also reads its inputs and stores its output. */
  token: string;
  /** What was last reported of an application's instance. */
  presence?: Presence;
}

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

export const SchedulerSubjects = {
  heartbeat: subject<Heartbeat, Roster>('scheduler.executors.heartbeat'),
  leave: subject<FromExecutor>('scheduler.executors.leave'),
  describeJob: subject<AboutJob, Job>('scheduler.jobs.describe'),
  startJob: subject<AboutJob>('scheduler.jobs.start'),
  sightJob: subject<JobSighted>('scheduler.jobs.sight'),
  endJob: subject<JobEnded>('scheduler.jobs.end'),
  updateContainer: subject<UpdateContainer, Written>('scheduler.containers.update'),
};
