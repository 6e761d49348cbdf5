import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { ABILITIES, type Offer } from '@reprise/domain';
import { ifMissing, Settings } from '@reprise/platform';
import { Identity } from '../config/identity';
import { removeTree } from '../config/work-folder';
import { outputLimits, type OutputLimits } from '../outputs/limits';
import type { ContainerRuntime } from '../runtime/runtime';
import type { Sandbox, SandboxContext } from '../runtime/sandbox';
import { InputCache } from '../staging/input-cache';
import { StagingArea } from '../staging/staging-area';
import { DockerContainer } from './engine/container';
import { Engine } from './engine/engine';
import { Labels } from './engine/labels';
import { DockerHost } from './host/docker-host';
import { DockerImageService } from './images/image-service';
import { ApplicationNetworks } from './instances/application-networks';
import { InstancePublisher } from './instances/instance-publisher';
import { RunMonitors } from './monitor/run-monitors';
import { JobNetworking } from './network/job-networking';
import { ContainerSetup } from './sandbox/container-setup';
import { DockerSandbox } from './sandbox/docker-sandbox';
import { isRoot, regainAccess } from './sandbox/ownership';

/** Runs each job as a container on the Docker or Podman engine of the executor's own host. */
@Injectable()
export class DockerRuntime implements ContainerRuntime {
  readonly checks = { docker: (): Promise<void> => this.engine.ping() };
  private readonly outputLimits: OutputLimits;

  constructor(
    readonly images: DockerImageService,
    private readonly engine: Engine,
    private readonly host: DockerHost,
    private readonly staging: StagingArea,
    private readonly identity: Identity,
    private readonly setup: ContainerSetup,
    private readonly monitors: RunMonitors,
    private readonly publisher: InstancePublisher,
    private readonly networks: ApplicationNetworks,
    private readonly networking: JobNetworking,
    private readonly inputCache: InputCache,
    settings: Settings,
  ) {
    this.outputLimits = outputLimits(settings);
  }

  async offer(): Promise<Offer> {
    await this.engine.ping();
    return { name: this.identity.name, ...this.host.offer, abilities: [...ABILITIES] };
  }

  sandbox(context: SandboxContext): Sandbox {
    const container = new DockerContainer(this.engine, context.name);
    return new DockerSandbox(
      context,
      container,
      this.setup,
      this.monitors,
      this.publisher,
      this.outputLimits,
    );
  }

  /** A folder in RAM counts as a sandbox too, because it can outlast its container. */
  async list(): Promise<string[]> {
    const containers = await this.engine.containerNames(`${Labels.executor}=${this.host.uuid}`);
    return [...containers, ...((await fs.readdir(this.staging.ramJobs).catch(ifMissing)) ?? [])];
  }

  async remove(name: string): Promise<void> {
    const container = new DockerContainer(this.engine, name);
    if (!isRoot()) {
      await container.kill();
      await regainAccess(container, 'remove');
    }
    await container.remove();
    await this.networks.leave(name);
    await this.networking.leave(name);
    await removeTree(path.join(this.staging.ramJobs, name));
  }

  async prune(): Promise<void> {
    await this.networks.sweep();
    await this.trimCaches();
  }

  async trimCaches(): Promise<void> {
    await Promise.all([this.inputCache.trim(), this.images.trim()]);
  }
}
