import { Bus, natsUrlOf } from '@reprise/bus';
import { SchedulerSubjects, type JobMessage } from '@reprise/contracts';
import { isRefusal } from '@reprise/domain';
import { Background, Logger, messageOf, Settings, shutdownSignal, Teardown } from '@reprise/platform';
import { assemble, WORKSHOP, type Surroundings } from '../assembly';
import { Engine } from '../engine/engine';
import { Run } from '../jobs/run';
import { Workshop } from '../jobs/workshop';
import { JobLine } from '../lease/job-line';
import { OwnLogController } from '../logs/logs.controller';
import type { Site } from '../site/site';
import { Benches } from './benches';
import { EXECUTOR_STOP_SIGNAL } from './submission';

// What a Slurm job runs: `job-main EXECUTOR [CONTAINER AUTH]`. With no container, it only clears up its node.

/** Slurm kills a job soon after it has asked it to stop. */
const LAST_WORDS_MS = 5000;

let executorIsStopping = false;
process.on(EXECUTOR_STOP_SIGNAL, () => (executorIsStopping = true));

async function main([executor = '', container, auth]: string[]): Promise<void> {
  const told = shutdownSignal();
  const settings = new Settings(process.env);
  const log = await Logger.create(settings);
  const bus = await Bus.connect(natsUrlOf(settings));
  const surroundings = { settings, bus, log };
  const about = container && auth ? { executor, container, auth } : undefined;
  try {
    const engine = await Engine.connect(settings);
    const benches = new Benches(settings, engine, executor);
    for await (const site of benches.takeLittered())
      await workAt(surroundings, engine, site, 'nothing', (workshop) => workshop.sweep());
    if (!about) return;
    await workAt(surroundings, engine, await benches.takeFree(), about.container, async (workshop) => {
      await run(about, workshop, told);
      await workshop.trim();
    });
  } catch (error) {
    // Another node may do better. If the job has reported already, this is refused.
    if (about)
      await lineFor(bus, about)
        .ask(SchedulerSubjects.endJob, {
          handedBack: `On ${process.env.SLURMD_NODENAME}: ${messageOf(error)}`,
        })
        .catch(() => undefined);
    throw error;
  } finally {
    await bus.stop();
  }
}

async function workAt(
  surroundings: Surroundings,
  engine: Engine,
  site: Site,
  container: string,
  work: (workshop: Workshop) => Promise<void>,
): Promise<void> {
  const teardown = new Teardown();
  teardown.add(site);
  try {
    const parts = {
      addressee: `${site.executor}.${container}`,
      controllers: [OwnLogController],
      providers: WORKSHOP,
    };
    const app = teardown.add(await assemble(surroundings, engine, site, parts));
    teardown.add(app.get(Background));
    await work(app.get(Workshop));
  } finally {
    await teardown.stop();
  }
}

/** A signal does not say who sent it, so the scheduler is asked whether it was Reprise. */
async function run(about: JobMessage, workshop: Workshop, told: AbortSignal): Promise<void> {
  const running = new Run(about, workshop);
  const obey = async (): Promise<void> => {
    const unwanted = await lineFor(workshop.bus, about)
      .ask(SchedulerSubjects.describeJob, {})
      .then(
        (job) => job.unwanted,
        (error: unknown) => isRefusal(error, 'forbidden') && void running.abandon(),
      );
    if (unwanted) running.stop({ cause: 'stopped' });
    else if (executorIsStopping)
      running.stop({ cause: 'executor-stopped', error: 'Its executor was stopped.' });
    // This costs an attempt. Otherwise a job that is too long for its partition would be tried for ever.
    else
      running.stop({ cause: 'executor-lost', error: `Slurm stopped its job ${process.env.SLURM_JOB_ID}.` });
  };
  if (told.aborted) running.decline();
  told.addEventListener('abort', () => void obey());
  await running.done;
}

const lineFor = (bus: Bus, about: JobMessage): JobLine =>
  new JobLine(bus, about, AbortSignal.timeout(LAST_WORDS_MS));

main(process.argv.slice(2)).then(
  () => process.exit(0),
  (error: unknown) => {
    process.stderr.write(`reprise: ${messageOf(error)}\n`, () => process.exit(1));
  },
);
