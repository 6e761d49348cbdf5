import path from 'node:path';
import { Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { Background, coalesced, Logger, messageOf, Settings, type Teardown } from '@reprise/platform';
import { gatewayUrlOf } from '../../config/settings';
import { WorkFolder } from '../../config/work-folder';
import type { SandboxContext } from '../../runtime/sandbox';
import { DockerContainer } from '../engine/container';
import { Engine } from '../engine/engine';
import { Labels } from '../engine/labels';
import { openGatewaySocket } from './gateway-socket';
import { InternetNetworks } from './internet-networks';
import { RELAY_ADDRESS, RELAY_SUFFIX, startRelay } from './relay';
import { describeRelayImage, ensureRelayImage, type RelayImage } from './relay-image';

const SWEEP_MS = 30_000;

/** A container's network, and the variables that tell the command how to use it. */
export interface NetworkAccess {
  /** The engine's network to join, or `container:NAME` to share a relay's. */
  network: string;
  environment: Record<string, string>;
}

/** Connects a job to the API or the internet, if it asked for that. Any other job has no network. */
@Injectable()
export class JobNetworking implements OnModuleInit, OnModuleDestroy {
  private readonly internet: InternetNetworks;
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
    private readonly workFolder: WorkFolder,
    private readonly background: Background,
    private readonly log: Logger,
    private readonly settings: Settings,
  ) {
    this.internet = new InternetNetworks(
      engine,
      workFolder.uuid,
      settings.optional('REPRISE_INTERNET_NETWORK'),
    );
  }

  onModuleInit(): void {
    this.background.every('Clearing up relays', SWEEP_MS, () => this.sweep());
  }

  async onModuleDestroy(): Promise<void> {
    await this.sweep().catch((error: unknown) =>
      this.log.warn('Relays could not be cleared up', { cause: messageOf(error) }),
    );
  }

  /** Undefined for a job that asked for neither. */
  async connect(context: SandboxContext, teardown: Teardown): Promise<NetworkAccess | undefined> {
    const { job } = context;
    const { api, internet } = job.spec.reach;
    if (!api && !internet) return undefined;
    const network = internet ? await this.internet.join(context.name) : 'none';
    if (!api) return { network, environment: {} };

    const relay = await this.relayFor(context, network, teardown);
    const environment = {
      ARVADOS_API_HOST: RELAY_ADDRESS,
      // No certificate is made out to the container's loopback.
      ARVADOS_API_HOST_INSECURE: '1',
      ARVADOS_API_TOKEN: job.token,
      REPRISE_URL: `http://${RELAY_ADDRESS}`,
      REPRISE_TOKEN: job.token,
    };
    return { network: `container:${relay}`, environment };
  }

  /** Call this once the sandbox's container is removed. Until then, Podman keeps the relay and the network that it used. */
  async leave(sandbox: string): Promise<void> {
    const relay = sandbox + RELAY_SUFFIX;
    if (this.relays.delete(relay)) await new DockerContainer(this.engine, relay).remove();
    await this.internet.leave(sandbox);
  }

  private async relayFor(
    { name: sandbox, job }: SandboxContext,
    network: string,
    teardown: Teardown,
  ): Promise<string> {
    if (process.platform !== 'linux')
      throw new Error('runtime_constraints.API: only an executor that runs on Linux can provide it.');
    const name = sandbox + RELAY_SUFFIX;
    // An adopted job's relay has this path mounted, so the folder's name must not change between releases.
    const socketFolder = path.join(this.workFolder.jobFolder(sandbox), 'door');
    this.relays.add(name);
    teardown.add(await openGatewaySocket(socketFolder, new URL(gatewayUrlOf(this.settings))));
    // A job that is being taken over still has its relay, which finds the new socket where the old one was.
    if (job.status !== 'Running') {
      const image = await this.relayImage();
      await startRelay(this.engine, { name, executor: this.workFolder.uuid, image, socketFolder, network });
    }
    return name;
  }

  /** Removes what an earlier process left. A relay stays as long as its job's container, which may yet be taken over. */
  private async sweep(): Promise<void> {
    for (const name of await this.engine.containerNames(`${Labels.jobNetworking}=${this.workFolder.uuid}`)) {
      const inUse = await new DockerContainer(this.engine, name.slice(0, -RELAY_SUFFIX.length)).hasStarted();
      if (!inUse && !this.relays.has(name)) await new DockerContainer(this.engine, name).remove();
    }
    await this.internet.sweep();
  }
}
