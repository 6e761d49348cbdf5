import type { Provider } from '@nestjs/common';
import type { Settings } from '@reprise/platform';
import type { WorkFolder } from '../config/work-folder';
import type { RuntimeModule } from '../runtime/runtime';
import { InputCache } from '../staging/input-cache';
import { KeepMounts } from '../staging/keep-mounts';
import { Stager } from '../staging/stager';
import { StagingArea } from '../staging/staging-area';
import { DockerRuntime } from './docker-runtime';
import { Engine } from './engine/engine';
import { DockerHost } from './host/docker-host';
import { Gpus } from './host/gpus';
import { openStagingArea } from './host/staging';
import { ImageCache } from './images/image-cache';
import { ImageIds } from './images/image-ids';
import { ImagePuller } from './images/image-puller';
import { DockerImageService } from './images/image-service';
import { Images } from './images/images';
import { ApplicationNetworks } from './instances/application-networks';
import { HostAccess } from './instances/host-access';
import { InstancePublisher } from './instances/instance-publisher';
import { InstanceSetup } from './instances/instance-setup';
import { Overlays } from './instances/overlays';
import { OverlaysController } from './instances/overlays.controller';
import { RunMonitors } from './monitor/run-monitors';
import { JobNetworking } from './network/job-networking';
import { ContainerSetup } from './sandbox/container-setup';

/** Connects to the engine, and provides `DockerImageService`. That is all that a host which runs no containers needs. */
export async function dockerImageProviders(settings: Settings, workFolder: WorkFolder): Promise<Provider[]> {
  const engine = await Engine.connect(settings);
  const host = new DockerHost(settings, engine, workFolder);
  return [
    { provide: Engine, useValue: engine },
    { provide: DockerHost, useValue: host },
    { provide: StagingArea, useValue: await openStagingArea(engine, workFolder) },
    ImageCache,
    ImageIds,
    ImagePuller,
    Images,
    DockerImageService,
  ];
}

/** @param overlays Whether this process makes a swarm's networks when the scheduler asks for them. */
export async function dockerModule(
  settings: Settings,
  workFolder: WorkFolder,
  { overlays } = { overlays: true },
): Promise<RuntimeModule> {
  return {
    kind: 'container',
    runtime: DockerRuntime,
    providers: [
      ...(await dockerImageProviders(settings, workFolder)),
      ...[InputCache, KeepMounts, Stager, Gpus, JobNetworking, RunMonitors, ContainerSetup],
      ...[ApplicationNetworks, HostAccess, InstanceSetup, InstancePublisher],
      ...(overlays ? [Overlays] : []),
    ],
    controllers: overlays ? [OverlaysController] : [],
  };
}
