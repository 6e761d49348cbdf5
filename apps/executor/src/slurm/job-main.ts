import { Bus, natsUrlOf, type StartedMicroservice } from '@reprise/bus';
import { SchedulerSubjects, type JobMessage } from '@reprise/contracts';
import { isRefusal } from '@reprise/domain';
import { Background, Logger, messageOf, Settings, shutdownSignal, Teardown } from '@reprise/platform';
import { Identity } from '../config/identity';
import type { WorkFolder } from '../config/work-folder';
import { DockerRuntime } from '../docker/docker-runtime';
import { dockerModule } from '../docker/module';
import { JobRunner } from '../jobs/job-runner';
import { SingleJobLogsController } from '../jobs/logs.controller';
import { LockClient } from '../lease/lock-client';
import { EXECUTOR_STOPPED, type ActiveJob } from '../runtime/job-launcher';
import { startExecutorService, type ServiceContext } from '../service/executor-service';
import { NodeFolders } from './node-folders';
import { EXECUTOR_STOP_SIGNAL } from './submission';

// What a Slurm job runs: `job-main EXECUTOR [CONTAINER AUTH]`. With no container, it only cleans up its node.
// Jobs that are pending during an upgrade have this file's path and arguments in their scripts.

/** How long a last message to the scheduler may take. Slurm kills a job soon after it has asked it to stop. */
const LAST_MESSAGE_MS = 5000;

let executorIsStopping = false;
process.on(EXECUTOR_STOP_SIGNAL, () => (executorIsStopping = true));

async function main([executor = '', container, auth]: string[]): Promise<void> {
  const terminated = shutdownSignal();
  const settings = new Settings({ ...process.env, REPRISE_EXECUTOR_GPU_IDS: process.env.SLURM_JOB_GPUS });
  const log = await Logger.create(settings);
  const bus = await Bus.connect(natsUrlOf(settings), log);
  const context = { settings, bus, log };
  const lock = container && auth ? { executor, container, auth } : undefined;
  try {
    const identity = new Identity(executor, settings);
    const folders = new NodeFolders(settings);
    for await (const folder of folders.takeAbandoned())
      await withDocker(context, identity, folder, 'nothing', (app) => app.get(JobRunner).sweep());
    if (!lock) return;
    await withDocker(context, identity, await folders.takeFree(), lock.container, async (app) => {
      const job = app.get(JobRunner).launch(lock);
      if (terminated.aborted) job.handBack();
      terminated.addEventListener('abort', () => void stopOnSignal(job, lastMessages(bus, lock)));
      await job.done;
      await app.get(DockerRuntime).trimCaches();
    });
  } catch (error) {
    // Another node may do better. If the job has reported already, the scheduler refuses this.
    if (lock)
      await lastMessages(bus, lock)
        .ask(SchedulerSubjects.endJob, {
          handedBack: `On ${process.env.SLURMD_NODENAME}: ${messageOf(error)}`,
        })
        .catch(() => undefined);
    throw error;
  } finally {
    await bus.stop();
  }
}

/** Does `work` with the node's Docker runtime, and then gives up the work folder. */
async function withDocker(
  context: ServiceContext,
  identity: Identity,
  workFolder: WorkFolder,
  container: string,
  work: (app: StartedMicroservice) => Promise<void>,
): Promise<void> {
  const teardown = new Teardown();
  teardown.add(workFolder);
  try {
    const app = teardown.add(
      await startExecutorService(context, {
        identity,
        workFolder,
        runtime: await dockerModule(context.settings, workFolder, { overlays: false }),
        addressee: `${identity.uuid}.${container}`,
        controllers: [SingleJobLogsController],
        providers: [JobRunner],
      }),
    );
    teardown.add(app.get(Background));
    await work(app);
  } finally {
    await teardown.stop();
  }
}

/** A signal does not say who sent it, so the scheduler is asked whether Reprise cancelled the job. */
async function stopOnSignal(job: ActiveJob, scheduler: LockClient): Promise<void> {
  const isUnwanted = await scheduler.ask(SchedulerSubjects.describeJob, {}).then(
    ({ unwanted }) => unwanted,
    (error: unknown) => isRefusal(error, 'forbidden') && void job.abandon(),
  );
  if (isUnwanted) job.stop({ cause: 'stopped' });
  else if (executorIsStopping) job.stop(EXECUTOR_STOPPED);
  // This cause costs an attempt. Otherwise a job that is too long for its partition would be tried for ever.
  else job.stop({ cause: 'executor-lost', error: `Slurm stopped its job ${process.env.SLURM_JOB_ID}.` });
}

const lastMessages = (bus: Bus, lock: JobMessage): LockClient =>
  new LockClient(bus, lock, AbortSignal.timeout(LAST_MESSAGE_MS));

main(process.argv.slice(2)).then(
  () => process.exit(0),
  (error: unknown) => {
    process.stderr.write(`reprise: ${messageOf(error)}\n`, () => process.exit(1));
  },
);
