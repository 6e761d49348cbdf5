import net from 'node:net';
import os from 'node:os';
import { Injectable } from '@nestjs/common';
import type { Hosting, Presence } from '@reprise/domain';
import { Notifier, SettingError, Settings, Teardown } from '@reprise/platform';
import { Identity } from '../../config/identity';
import type { SandboxContext } from '../../runtime/sandbox';
import type { DockerContainer } from '../engine/container';
import { ApplicationNetworks } from './application-networks';
import { forward } from './forwarders';
import { readinessOf } from './readiness';

/** Publishes the ports of an application's running instance, and reports where it is and whether it is ready. */
@Injectable()
export class InstancePublisher {
  private readonly listenOn: string;
  private readonly publicHost: string;

  constructor(
    private readonly networks: ApplicationNetworks,
    private readonly identity: Identity,
    settings: Settings,
  ) {
    this.listenOn = settings.optional('REPRISE_APP_PUBLISH_ON') ?? '127.0.0.1';
    if (!net.isIP(this.listenOn))
      throw new SettingError(`REPRISE_APP_PUBLISH_ON must be an IP address, but is "${this.listenOn}".`);
    const everywhere = this.listenOn === '0.0.0.0' || this.listenOn === '::';
    const host = settings.optional('REPRISE_APP_PUBLIC_HOST') ?? (everywhere ? os.hostname() : this.listenOn);
    this.publicHost = net.isIPv6(host) ? `[${host}]` : host;
  }

  /** Goes on until `signal` aborts, which it must when the container stops: its address may then go to another. */
  async publish(
    { application, ports: wanted, probe }: Hosting,
    { job: { spread, presence: earlier }, reportPresence }: SandboxContext,
    container: DockerContainer,
    signal: AbortSignal,
  ): Promise<void> {
    const ip = await container.address();
    // The host cannot reach into a swarm's network, so the instance joins a local network as well. It joins that
    // one second, so that its name stands for its address in the swarm.
    const needsLocalNetwork = spread && (wanted.length > 0 || probe !== null);
    const localIp =
      ip && needsLocalNetwork
        ? await container.connect(await this.networks.join(application, container.name))
        : ip;
    if (!ip || !localIp) return;
    const teardown = new Teardown();
    try {
      const ports: Presence['ports'] = [];
      for (const { port, protocol } of wanted) {
        // The port that an earlier executor process published is kept, so that URLs go on working.
        const published = earlier?.ports.find((each) => each.port === port && each.protocol === protocol);
        const from = { host: this.listenOn, port: Number(published?.address.split(':').at(-1) ?? 0) };
        const forwarder = teardown.add(await forward(protocol, from, { host: localIp, port }));
        ports.push({ port, protocol, address: `${this.publicHost}:${forwarder.port}` });
      }
      const presence = { host: this.identity.name, ip, ports, ready: earlier?.ready ?? !probe };
      await reportPresence(presence);
      if (!probe) return await new Notifier().wait(undefined, signal);
      for await (const ready of readinessOf(probe, localIp, presence.ready, signal))
        await reportPresence({ ...presence, ready });
    } finally {
      await teardown.stop();
    }
  }
}
