import fs from 'node:fs/promises';
import net from 'node:net';
import os from 'node:os';
import { Injectable } from '@nestjs/common';
import type { MountSettings } from 'dockerode';
import type { Hosting, Presence } from '@reprise/domain';
import { Notifier, messageOf, SettingError, Settings, Teardown } from '@reprise/platform';
import type { Sandbox } from '../engine/sandbox';
import type { Staged } from '../mounts/stager';
import type { Route } from '../reach/reach';
import { Site } from '../site/site';
import { unpackArchive } from './archives';
import { forward } from './forwarders';
import { HostAccess } from './host-access';
import { Networks } from './networks';
import { readinessOf } from './readiness';

export interface Attendance {
  hosting: Hosting;
  sandbox: Sandbox;
  /** It is in a swarm's network, which its host cannot reach. */
  spread: boolean;
  /** What an earlier executor process reported. Its ports are kept, so that URLs go on working. */
  known: Presence | undefined;
  report: (presence: Presence) => Promise<unknown>;
  /** Aborts when the container has stopped. Its address must not be used after that. */
  signal: AbortSignal;
}

/** Gives an application's instance what other containers do not get: a network, ports, probes and parts of the host. */
@Injectable()
export class Concierge {
  /** How long an instance has between SIGTERM and SIGKILL. */
  readonly graceSeconds: number;
  private readonly listenOn: string;
  private readonly publicHost: string;
  private readonly maxArchiveBytes: number;

  constructor(
    readonly networks: Networks,
    private readonly access: HostAccess,
    private readonly site: Site,
    settings: Settings,
  ) {
    this.graceSeconds = Math.ceil(settings.number('REPRISE_APP_STOP_SECONDS', 5));
    this.maxArchiveBytes = settings.bytes('REPRISE_APP_ARCHIVE_BYTES', 8 * 2 ** 30);
    this.listenOn = settings.optional('REPRISE_APP_PUBLISH_ON') ?? '127.0.0.1';
    if (!net.isIP(this.listenOn))
      throw new SettingError(`REPRISE_APP_PUBLISH_ON must be an IP address, but is "${this.listenOn}".`);
    const everywhere = this.listenOn === '0.0.0.0' || this.listenOn === '::';
    const host = settings.optional('REPRISE_APP_PUBLIC_HOST') ?? (everywhere ? os.hostname() : this.listenOn);
    this.publicHost = net.isIPv6(host) ? `[${host}]` : host;
  }

  /** Before the sandbox is made. Gives all of its mounts, and its way to its application: `overlay`, if there is one. */
  async prepare(
    hosting: Hosting,
    sandbox: string,
    { layout, mounts }: Staged,
    overlay: string | undefined,
  ): Promise<{ mounts: MountSettings[]; route: Route }> {
    const onHost = (inside: string): string => layout.locate(inside)?.host as string;
    const granted = await this.access.grant(hosting);
    for (const file of hosting.encoded.map(onHost))
      await fs.writeFile(file, Buffer.from(await fs.readFile(file, 'utf8'), 'base64'));
    for (const { from, into } of hosting.archives) {
      await unpackArchive(onHost(from), onHost(into), this.maxArchiveBytes).catch((error: unknown) => {
        throw new Error(`The archive for ${into} cannot be unpacked: ${messageOf(error)}`, { cause: error });
      });
    }
    const network = overlay ?? (await this.networks.join(hosting.application, sandbox));
    return {
      // In a network the engine writes a hosts file, with the container's real address.
      mounts: mounts.filter(({ Source }) => Source !== this.site.hostsFile),
      route: { network, environment: {}, mounts: granted },
    };
  }

  /** While it runs: publishes its ports, and reports where it is and whether it is ready. */
  async attend({ hosting, sandbox, spread, known, report, signal }: Attendance): Promise<void> {
    const ip = await sandbox.address();
    // The host's own network comes second, so that the name of an instance stands for its address in the swarm.
    const needsDoor = spread && (hosting.ports.length > 0 || hosting.probe !== null);
    const near =
      ip && needsDoor
        ? await sandbox.connect(await this.networks.join(hosting.application, sandbox.name))
        : ip;
    if (!ip || !near) return;
    const teardown = new Teardown();
    try {
      const ports: Presence['ports'] = [];
      for (const { port, protocol } of hosting.ports) {
        const earlier = known?.ports.find((each) => each.port === port && each.protocol === protocol);
        const from = { host: this.listenOn, port: Number(earlier?.address.split(':').at(-1) ?? 0) };
        const forwarder = teardown.add(await forward(protocol, from, { host: near, port }));
        ports.push({ port, protocol, address: `${this.publicHost}:${forwarder.port}` });
      }
      const presence = { host: this.site.offer.name, ip, ports, ready: known?.ready ?? !hosting.probe };
      await report(presence);
      if (!hosting.probe) return await new Notifier().wait(undefined, signal);
      for await (const ready of readinessOf(hosting.probe, near, presence.ready, signal))
        await report({ ...presence, ready });
    } finally {
      await teardown.stop();
    }
  }
}
