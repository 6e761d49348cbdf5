import { Inject, Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import type { JobMessage, LogChunk, ReadLog } from '@reprise/contracts';
import { Logger, messageOf, Settings } from '@reprise/platform';
import { Identity } from '../config/identity';
import { gatewayUrlOf, jobGraceSecondsOf, maxLogBytesOf } from '../config/settings';
import { WorkFolder } from '../config/work-folder';
import { jobName, type ActiveJob, type JobLauncher } from '../runtime/job-launcher';
import { RUNTIME, type ContainerRuntime } from '../runtime/runtime';
import { JobRun, removeJob, type JobSettings } from './job-run';

/** Runs jobs in this process, on a container runtime. */
@Injectable()
export class JobRunner implements JobLauncher {
  readonly hasQueue = false;
  /** By job name, in the order of their launch. */
  private readonly runs = new Map<string, JobRun>();
  private readonly jobSettings: JobSettings;

  constructor(
    @Inject(RUNTIME) private readonly runtime: ContainerRuntime,
    private readonly workFolder: WorkFolder,
    private readonly bus: Bus,
    private readonly log: Logger,
    identity: Identity,
    settings: Settings,
  ) {
    this.jobSettings = {
      executorName: identity.name,
      gatewayUrl: gatewayUrlOf(settings),
      maxLogBytes: maxLogBytesOf(settings),
      jobGraceSeconds: jobGraceSecondsOf(settings),
      instanceGraceSeconds: Math.ceil(settings.number('REPRISE_APP_STOP_SECONDS', 5)),
    };
  }

  launch(lock: JobMessage): ActiveJob {
    const name = jobName(lock);
    const folder = this.workFolder.jobFolder(name);
    const run = new JobRun(lock, folder, this.runtime, this.bus, this.jobSettings, this.log);
    this.runs.set(name, run);
    void run.done.then(() => this.runs.delete(name));
    return run;
  }

  /** Removes what an earlier process left behind, or what could not be removed while the runtime was unreachable. */
  async sweep(): Promise<void> {
    for (const name of new Set([...(await this.runtime.list()), ...(await this.workFolder.jobNames())])) {
      if (this.runs.has(name)) continue;
      // A job that cannot be removed must not keep the others from being removed.
      await removeJob(this.runtime, name, this.workFolder.jobFolder(name)).catch((error: unknown) =>
        this.log.warn('A job could not be cleared up yet', { sandbox: name, cause: messageOf(error) }),
      );
    }
    await this.runtime.prune();
  }

  async readLog({ container, file, offset, waitMs }: ReadLog): Promise<LogChunk | null> {
    const run = [...this.runs.values()].findLast(({ lock }) => lock.container === container);
    return (await run?.jobLog?.read(file, offset, waitMs)) ?? null;
  }
}
