import type { Type } from '@nestjs/common';
import { credentialOf } from '@reprise/bus';
import { Http } from '@reprise/client';
import { Teardown, type Health, type Running } from '@reprise/platform';
import { assemble, WORKSHOP, type Surroundings } from './assembly';
import { Engine } from './engine/engine';
import { Overlays } from './hosting/overlays';
import { OverlaysController } from './hosting/overlays.controller';
import { ImageCache } from './images/image-cache';
import { Images } from './images/images';
import { AnyExecutorController, ImagesController } from './images/images.controller';
import { Sharing } from './images/sharing';
import { Foreman } from './jobs/foreman';
import { Lease } from './lease/lease';
import { LeaseController } from './lease/lease.controller';
import { LogsController } from './logs/logs.controller';
import { Site } from './site/site';
import { Slurm } from './slurm/slurm';
import { Submitter } from './slurm/submitter';
import { ToolsController } from './tools/tools.controller';

const PROBE_MS = 2500;

interface Backend {
  /** Makes what runs match the roster. */
  foreman: Type<Running & { start(): Promise<void> }>;
  controllers: Type[];
  providers: Type[];
}

const BACKENDS: Record<'docker' | 'slurm', Backend> = {
  docker: {
    foreman: Foreman,
    controllers: [LogsController, OverlaysController],
    providers: [...WORKSHOP, Overlays],
  },
  slurm: { foreman: Submitter, controllers: [], providers: [Slurm, Images, ImageCache] },
};

/** Runs containers on one Docker host, or has Slurm run them. It has no way to MongoDB. */
export async function start({
  health,
  ...surroundings
}: Surroundings & { health: Health }): Promise<Running> {
  const { settings } = surroundings;
  const backend = BACKENDS[settings.choice('REPRISE_EXECUTOR_BACKEND', 'docker', 'slurm')];
  const teardown = new Teardown();
  try {
    const engine = await Engine.connect(settings);
    const site = teardown.add(await Site.open(settings, engine));
    const shared = credentialOf(settings) ? [] : [AnyExecutorController];
    const app = teardown.add(
      await assemble(surroundings, engine, site, {
        addressee: site.executor,
        controllers: [LeaseController, ImagesController, ToolsController, ...shared, ...backend.controllers],
        providers: [Lease, Sharing, backend.foreman, ...backend.providers],
      }),
    );
    health.require('docker', () => engine.ping());
    const gateway = new Http(site.gatewayUrl, '');
    health.require('gateway', () =>
      gateway.text('GET', '/healthz', { signal: AbortSignal.timeout(PROBE_MS) }),
    );
    health.require('lease', () => app.get(Lease).check());
    surroundings.metrics?.add({
      name: 'reprise_executor_containers',
      type: 'gauge',
      help: 'Containers that this executor holds.',
      read: () => app.get(Lease).roster?.entries.length ?? 0,
    });
    await teardown.add(app.get(backend.foreman)).start();
    return teardown;
  } catch (error) {
    await teardown.stop();
    throw error;
  }
}
