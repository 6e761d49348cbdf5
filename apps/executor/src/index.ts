import { credentialOf } from '@reprise/bus';
import { Http } from '@reprise/client';
import { Teardown, type Health, type Running, type Settings } from '@reprise/platform';
import { Identity } from './config/identity';
import { gatewayUrlOf } from './config/settings';
import { WorkFolder } from './config/work-folder';
import { dockerModule } from './docker/module';
import { AnyExecutorController, ImagesController } from './images/images.controller';
import { JobRunner } from './jobs/job-runner';
import { LogsController } from './jobs/logs.controller';
import type { PodTrial } from './kubernetes/cluster/trial-pod';
import { Lease } from './lease/lease';
import { LeaseController } from './lease/lease.controller';
import { RosterReconciler } from './roster/roster-reconciler';
import { JOB_LAUNCHER } from './runtime/job-launcher';
import { RUNTIME, type Runtime } from './runtime/runtime';
import { startExecutorService, type ServiceContext } from './service/executor-service';
import { slurmModule } from './slurm/module';

const PROBE_MS = 2500;

/** Kubernetes' client takes more than half a second to load, so no other runtime loads it. */
const kubernetesModule: typeof slurmModule = async (...args) =>
  (await import('./kubernetes/module')).kubernetesModule(...args);

export const tryPod = async (settings: Settings): Promise<PodTrial> =>
  (await import('./kubernetes/cluster/trial-pod')).tryPod(settings);

/** By their names in REPRISE_EXECUTOR_BACKEND. The first is the default. */
const RUNTIMES = { docker: dockerModule, slurm: slurmModule, kubernetes: kubernetesModule };
type RuntimeName = keyof typeof RUNTIMES;
const RUNTIME_NAMES = Object.keys(RUNTIMES) as [RuntimeName, ...RuntimeName[]];

/** The executor runs a container runtime's jobs itself. A batch runtime launches its own. */
const LAUNCHERS = {
  container: {
    controllers: [LogsController],
    providers: [JobRunner, { provide: JOB_LAUNCHER, useExisting: JobRunner }],
  },
  batch: { controllers: [], providers: [{ provide: JOB_LAUNCHER, useExisting: RUNTIME }] },
};

/** Runs the containers that the scheduler places on it, on one runtime. It has no way to MongoDB. */
export async function start({ health, ...context }: ServiceContext & { health: Health }): Promise<Running> {
  const { settings, metrics } = context;
  const openRuntime = RUNTIMES[settings.choice('REPRISE_EXECUTOR_BACKEND', ...RUNTIME_NAMES)];
  const gateway = new Http(gatewayUrlOf(settings), '');
  const enrolled = credentialOf(settings)?.executor;
  const teardown = new Teardown();
  try {
    const workFolder = teardown.add(await WorkFolder.open(settings, enrolled));
    const identity = new Identity(enrolled ?? workFolder.uuid, settings);
    const runtime = await openRuntime(settings, workFolder);
    const launcher = LAUNCHERS[runtime.kind];
    const app = teardown.add(
      await startExecutorService(context, {
        identity,
        workFolder,
        runtime,
        addressee: identity.uuid,
        controllers: [
          LeaseController,
          ImagesController,
          ...(enrolled ? [] : [AnyExecutorController]),
          ...launcher.controllers,
        ],
        providers: [Lease, RosterReconciler, ...launcher.providers],
      }),
    );

    const lease = app.get(Lease);
    for (const [name, check] of Object.entries(app.get<Runtime>(runtime.runtime).checks))
      health.require(name, check);
    health.require('gateway', () =>
      gateway.text('GET', '/healthz', { signal: AbortSignal.timeout(PROBE_MS) }),
    );
    health.require('lease', () => lease.check());
    metrics?.add({
      name: 'reprise_executor_containers',
      type: 'gauge',
      help: 'Containers that this executor holds.',
      read: () => lease.roster?.entries.length ?? 0,
    });
    await teardown.add(app.get(RosterReconciler)).start();
    return teardown;
  } catch (error) {
    await teardown.stop();
    throw error;
  }
}
