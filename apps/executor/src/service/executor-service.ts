import { Module, type Provider, type Type } from '@nestjs/common';
import { startMicroservice, type Bus, type StartedMicroservice } from '@reprise/bus';
import { Background, type Logger, type Metrics, type Settings } from '@reprise/platform';
import { Registries } from '@reprise/registries';
import type { Identity } from '../config/identity';
import type { WorkFolder } from '../config/work-folder';
import { RUNTIME, type RuntimeModule } from '../runtime/runtime';

@Module({})
class ExecutorModule {}

export interface ServiceContext {
  settings: Settings;
  bus: Bus;
  log: Logger;
  metrics?: Metrics;
}

export interface ServiceParts {
  identity: Identity;
  workFolder: WorkFolder;
  runtime: RuntimeModule;
  /** What stands for this process in the subjects that it listens on. */
  addressee: string;
  controllers: Type[];
  providers: Provider[];
}

/** Starts the Nest application of an executor, or of one batch job, on NATS. */
export function startExecutorService(
  { settings, bus, log: rootLog, metrics }: ServiceContext,
  { identity, workFolder, runtime, addressee, controllers, providers }: ServiceParts,
): Promise<StartedMicroservice> {
  const log = rootLog.child({ service: 'executor', executor: identity.uuid });
  const values = [settings, bus, log, new Background(log), identity, workFolder, new Registries(settings)];
  const module = {
    module: ExecutorModule,
    controllers: [...controllers, ...runtime.controllers],
    providers: [
      ...values.map((useValue) => ({ provide: useValue.constructor, useValue })),
      runtime.runtime,
      { provide: RUNTIME, useExisting: runtime.runtime },
      ...runtime.providers,
      ...providers,
    ],
  };
  return startMicroservice({ name: 'executor', module, bus, log, addressee, metrics });
}
