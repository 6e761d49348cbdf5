import path from 'node:path';
import { Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import type { MountSettings } from 'dockerode';
import type { Job } from '@reprise/contracts';
import { Background, coalesced, Logger, messageOf, Settings, type Teardown } from '@reprise/platform';
import { Engine } from '../engine/engine';
import { Sandbox, sandboxName } from '../engine/sandbox';
import { Site } from '../site/site';
import { openDoor } from './door';
import { Internet } from './internet';
import { REACH_LABEL, RELAY_ADDRESS, RELAY_SUFFIX, startRelay } from './relay';
import { describeRelayImage, ensureRelayImage, type RelayImage } from './relay-image';

const SWEEP_MS = 30_000;

/** A container's way to the API or the internet. */
export interface Route {
  /** The engine's network to join, or `container:NAME` to share a relay's. */
  network: string;
  environment: Record<string, string>;
  mounts: MountSettings[];
}

@Injectable()
export class Reach implements OnModuleInit, OnModuleDestroy {
  private readonly internet: Internet;
  /** The relays of jobs that are under way. */
  private readonly relays = new Set<string>();
  private image: RelayImage | undefined;
  private readonly relayImage = coalesced(async () => {
    this.image ??= await describeRelayImage();
    await ensureRelayImage(this.engine, this.image);
    return this.image;
  });

  constructor(
    private readonly engine: Engine,
    private readonly site: Site,
    private readonly background: Background,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.internet = new Internet(engine, site.uuid, settings.optional('REPRISE_INTERNET_NETWORK'));
  }

  onModuleInit(): void {
    this.background.every('Clearing up relays', SWEEP_MS, () => this.sweep());
  }

  async onModuleDestroy(): Promise<void> {
    await this.sweep().catch((error: unknown) =>
      this.log.warn('Relays could not be cleared up', { cause: messageOf(error) }),
    );
  }

  /** Undefined for a job that asked for neither. `folder` is the job's own. */
  async route(job: Job, folder: string, teardown: Teardown): Promise<Route | undefined> {
    const { api, internet } = job.spec.reach;
    if (!api && !internet) return undefined;
    const network = internet ? await this.internet.join(teardown) : 'none';
    if (!api) return { network, environment: {}, mounts: [] };

    const relay = await this.relayFor(job, path.join(folder, 'door'), network, teardown);
    const environment = {
      ARVADOS_API_HOST: RELAY_ADDRESS,
      // No certificate is made out to the container's loopback.
      ARVADOS_API_HOST_INSECURE: '1',
      ARVADOS_API_TOKEN: job.token,
      REPRISE_URL: `http://${RELAY_ADDRESS}`,
      REPRISE_TOKEN: job.token,
    };
    return { network: `container:${relay}`, environment, mounts: [] };
  }

  private async relayFor(job: Job, door: string, network: string, teardown: Teardown): Promise<string> {
    if (process.platform !== 'linux')
      throw new Error('runtime_constraints.API: only an executor that runs on Linux can provide it.');
    const name = sandboxName(job) + RELAY_SUFFIX;
    this.relays.add(name);
    teardown.defer(() => new Sandbox(this.engine, name).remove().finally(() => this.relays.delete(name)));
    teardown.add(await openDoor(door, new URL(this.site.gatewayUrl)));
    // A job that is being taken over still has its relay, which finds the new door where the old one was.
    if (job.status !== 'Running') {
      const image = await this.relayImage();
      await startRelay(this.engine, { name, executor: this.site.uuid, image, door, network });
    }
    return name;
  }

  /** Removes what an earlier process left. A relay stays as long as its job's sandbox, which may yet be taken over. */
  private async sweep(): Promise<void> {
    const filters = { label: [`${REACH_LABEL}=${this.site.uuid}`] };
    for (const { Names } of await this.engine.call((docker) =>
      docker.listContainers({ all: true, filters }),
    )) {
      const name = (Names[0] ?? '').slice(1);
      const inUse = await new Sandbox(this.engine, name.slice(0, -RELAY_SUFFIX.length)).hasStarted();
      if (!inUse && !this.relays.has(name)) await new Sandbox(this.engine, name).remove();
    }
    await this.internet.tidy();
  }
}
