import { Module, type Type } from '@nestjs/common';
import { startMicroservice, type Bus, type StartedMicroservice } from '@reprise/bus';
import { Background, type Logger, type Metrics, type Settings } from '@reprise/platform';
import type { Engine } from './engine/engine';
import { Gpus } from './engine/gpus';
import { Concierge } from './hosting/concierge';
import { HostAccess } from './hosting/host-access';
import { Networks } from './hosting/networks';
import { ImageCache } from './images/image-cache';
import { Images } from './images/images';
import { Workshop } from './jobs/workshop';
import { InputCache } from './mounts/input-cache';
import { Stager } from './mounts/stager';
import { Reach } from './reach/reach';
import type { Site } from './site/site';

@Module({})
class ExecutorModule {}

export interface Surroundings {
  settings: Settings;
  bus: Bus;
  log: Logger;
  metrics?: Metrics;
}

/** All that it takes to run containers on an engine. */
export const WORKSHOP: Type[] = [
  Images,
  ImageCache,
  InputCache,
  Stager,
  Gpus,
  Reach,
  Networks,
  HostAccess,
  Concierge,
  Workshop,
];

/** Starts a process's share of the executor on NATS. */
export function assemble(
  { settings, bus, log: rootLog, metrics }: Surroundings,
  engine: Engine,
  site: Site,
  { addressee, controllers, providers }: { addressee: string; controllers: Type[]; providers: Type[] },
): Promise<StartedMicroservice> {
  const log = rootLog.child({ service: 'executor', executor: site.executor });
  const parts = [settings, bus, log, new Background(log), engine, site];
  const given = parts.map((useValue) => ({ provide: useValue.constructor, useValue }));
  const module = { module: ExecutorModule, controllers, providers: [...given, ...providers] };
  return startMicroservice({ name: 'executor', module, bus, log, addressee, metrics });
}
