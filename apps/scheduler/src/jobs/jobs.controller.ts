import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { AboutJob, JobEnded, JobSighted, SchedulerSubjects, type Job } from '@reprise/contracts';
import {
  cancel,
  complete,
  forbidden,
  report,
  start,
  unlock,
  type Container,
  type ContainerEvent,
  type Decision,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Decider, Tokens } from '@reprise/runtime';
import { Board } from '../placing/board';

/** What executors ask and report about the containers that they hold. */
@Controller()
export class JobsController {
  constructor(
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly board: Board,
    private readonly tokens: Tokens,
  ) {}

  @MessagePattern(SchedulerSubjects.describeJob)
  async describe(@Payload() job: AboutJob): Promise<Job> {
    const { uuid, status, startedAt, spec, resources, scheduling, presence } = await this.held(job);
    const token = this.tokens.containerToken(uuid, job.auth);
    return {
      container: uuid,
      auth: job.auth,
      status,
      startedAt,
      spec,
      resources,
      maxRunTime: scheduling.maxRunTime,
      token,
      presence,
    };
  }

  @MessagePattern(SchedulerSubjects.startJob)
  start(@Payload() job: AboutJob): Promise<null> {
    return this.decide(job, (container) => start(container, job.auth));
  }

  @MessagePattern(SchedulerSubjects.sightJob)
  sight(@Payload() job: JobSighted): Promise<null> {
    return this.decide(job, (container) => report(container, job.auth, { presence: job.presence }));
  }

  @MessagePattern(SchedulerSubjects.endJob)
  end(@Payload() job: JobEnded): Promise<null> {
    const { auth, completion, cancellation, handedBack = '' } = job;
    return this.decide(job, (container) => {
      if (completion) return complete(container, auth, completion);
      if (cancellation) return cancel(container, auth, cancellation);
      // The executor never heard that its start was recorded, and so never started it.
      if (container.status === 'Running')
        return cancel(container, auth, { cause: 'failed', error: handedBack });
      return unlock(container, auth, handedBack);
    });
  }

  /** Reads the log itself: an answer from memory could let an executor go on after it has lost the lock. */
  private async held({ container: uuid, auth, executor }: AboutJob): Promise<Container> {
    await this.journal.sync();
    const container = await this.journal.load('container', uuid);
    if (container?.lock?.auth !== auth || container.lock.holder !== executor)
      throw forbidden(`${uuid} is not, or no longer, this executor's`);
    return container;
  }

  private async decide(
    job: AboutJob,
    decide: (container: Container) => Decision<ContainerEvent>,
  ): Promise<null> {
    await this.held(job);
    await this.decider.act(async (transaction) => {
      const container = (await transaction.load('container', job.container)) as Container;
      transaction.cause = this.decider.because(this.board.originOf(container));
      transaction.record('container', container.uuid, decide(container));
    });
    return null;
  }
}
