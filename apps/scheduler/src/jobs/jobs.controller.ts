import { Controller, UseGuards } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Tokens } from '@reprise/access';
import {
  ActivityReported,
  JobMessage,
  fromAny,
  JobEnded,
  JobStarted,
  PresenceReported,
  LogSaved,
  SchedulerSubjects,
  type Job,
} from '@reprise/contracts';
import { Decider } from '@reprise/decisions';
import {
  cancel,
  complete,
  forbidden,
  handBack,
  hasAbilities,
  isRefusal,
  isUnwanted,
  report,
  reportActivity,
  start,
  type Container,
  type ContainerEvent,
  type Decision,
} from '@reprise/domain';
import { ExecutorIdentityGuard } from '../admission/executor-identity.guard';
import { ClusterState } from '../state/cluster-state';
import { loadLocked, Locks } from './locks';

/** The room in a NATS message of 1 MiB, less its envelope. Intake refuses larger jobs, but the first release stored some. */
const MAX_JOB_BYTES = 1023 * 2 ** 10;

/** What executors ask and report about the containers that they hold. */
@Controller()
@UseGuards(ExecutorIdentityGuard)
export class JobsController {
  constructor(
    private readonly locks: Locks,
    private readonly decider: Decider,
    private readonly cluster: ClusterState,
    private readonly tokens: Tokens,
  ) {}

  @MessagePattern(fromAny(SchedulerSubjects.describeJob))
  async describe(@Payload() job: JobMessage): Promise<Job> {
    const locked = await this.locks.verify(job);
    if (locked.status === 'Locked' && locked.scheduling.abilities) await this.checkAbilities(locked, job);
    const described = this.jobOf(locked, job);
    if (Buffer.byteLength(JSON.stringify(described)) <= MAX_JOB_BYTES) return described;
    const error = 'Its command, environment and mounts are too large to be sent to an executor.';
    await this.decide(job, (container) =>
      cancel(container, job.auth, { cause: 'failed', error, jobFault: true }),
    );
    throw forbidden(`${job.container} was cancelled: ${error}`);
  }

  @MessagePattern(fromAny(SchedulerSubjects.startJob))
  start(@Payload() job: JobStarted): Promise<null> {
    return this.decide(job, (container) => start(container, job.auth, job));
  }

  @MessagePattern(fromAny(SchedulerSubjects.reportPresence))
  reportPresence(@Payload() job: PresenceReported): Promise<null> {
    const host = this.cluster.executors.get(job.executor)?.offer.name ?? job.presence.host;
    const presence = { ...job.presence, host };
    return this.decide(job, (container) => report(container, job.auth, { presence }));
  }

  @MessagePattern(fromAny(SchedulerSubjects.reportActivity))
  reportActivity(@Payload() job: ActivityReported): Promise<null> {
    return this.decide(job, (container) => reportActivity(container, job.auth, job.activity));
  }

  @MessagePattern(fromAny(SchedulerSubjects.saveLog))
  saveLog(@Payload() job: LogSaved): Promise<null> {
    return this.decide(job, (container) => report(container, job.auth, { partialLog: job.partialLog }));
  }

  @MessagePattern(fromAny(SchedulerSubjects.endJob))
  end(@Payload() job: JobEnded): Promise<null> {
    const { auth, completion, cancellation, handedBack = '' } = job;
    return this.decide(job, (container) => {
      if (completion) return complete(container, auth, completion);
      if (cancellation) return cancel(container, auth, cancellation);
      return handBack(container, auth, handedBack);
    });
  }

  /** An executor keeps its locks across a restart, and may have come back as an older version. */
  private async checkAbilities({ scheduling }: Container, job: JobMessage): Promise<void> {
    await this.cluster.catchUp();
    if (hasAbilities(this.cluster.executors.get(job.executor)?.offer ?? {}, scheduling.abilities)) return;
    const reason = 'Its executor is too old to run it.';
    await this.decide(job, (container) => handBack(container, job.auth, reason));
    throw forbidden(`${job.container} was taken back: ${reason}`);
  }

  private jobOf(container: Container, job: JobMessage): Job {
    const { uuid, status, startedAt, spec, resources, scheduling, presence, correlation } = container;
    const actsAsUser = spec.reach.api || Object.values(spec.mounts).some(({ kind }) => kind === 'keep');
    return {
      container: uuid,
      auth: job.auth,
      status,
      startedAt,
      spec,
      resources,
      maxRunTime: scheduling.maxRunTime,
      partitions: scheduling.partitions,
      unwanted: isUnwanted(container),
      token: this.tokens.containerToken(uuid, job.auth, actsAsUser ? 'container' : 'staging'),
      correlation,
      presence,
      spread: container.lock?.spread,
    };
  }

  private async decide(
    job: JobMessage,
    decide: (container: Container) => Decision<ContainerEvent>,
  ): Promise<null> {
    const attempt = (): Promise<boolean> =>
      this.decider.act(async (transaction) => {
        const container = await loadLocked(transaction, job);
        transaction.cause = this.decider.because(this.cluster.originOf(container));
        transaction.record('container', container.uuid, decide(container));
        return transaction.drafts.length > 0;
      });
    // A commit proves that the cached state was current. A refusal, or an empty decision, may rest on stale
    // state, so the decision is made again after reading the log.
    const recorded = await attempt().catch((error: unknown) => {
      if (!isRefusal(error) || error.code === 'unavailable') throw error;
    });
    if (recorded) return null;
    await this.locks.verify(job);
    await attempt();
    return null;
  }
}
