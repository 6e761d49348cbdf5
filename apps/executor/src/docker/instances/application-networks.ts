import { randomInt } from 'node:crypto';
import os from 'node:os';
import { Injectable } from '@nestjs/common';
import { SettingError, Settings } from '@reprise/platform';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import { Engine, statusOf } from '../engine/engine';
import { Labels } from '../engine/labels';
import { DockerHost } from '../host/docker-host';
import { APPLICATION_BITS, freeSubnets, parseSubnet, type Subnet } from './subnets';

const DEFAULT_POOL = '10.213.0.0/16';
/** Another executor on the same engine may take a subnet between the listing and the creation. */
const ATTEMPTS = 8;

/**
 * One network for each application that has a container here. Subnets are given explicitly, because the
 * engine's own pools run out after some thirty networks.
 */
@Injectable()
export class ApplicationNetworks {
  private readonly pool: Subnet;
  private readonly internal: boolean;
  /** The names of the sandboxes in each application's network. */
  private readonly members = new Map<string, Set<string>>();
  /** One change at a time to each application's network, so that none is removed while a container is joining it. */
  private readonly changes = new KeyedMutex();

  constructor(
    private readonly engine: Engine,
    private readonly host: DockerHost,
    settings: Settings,
  ) {
    const cidr = settings.optional('REPRISE_APP_SUBNETS') ?? DEFAULT_POOL;
    const pool = parseSubnet(cidr);
    if (!pool || pool.size < 2 ** (32 - APPLICATION_BITS) || pool.size > 2 ** 24)
      throw new SettingError(`REPRISE_APP_SUBNETS must be an IPv4 range from /8 to /24, but is "${cidr}".`);
    this.pool = pool;
    this.internal = settings.choice('REPRISE_APP_INTERNET', 'deny', 'allow') === 'deny';
  }

  /** Gives the network's name, and keeps it until the sandbox leaves. */
  async join(application: string, sandbox: string): Promise<string> {
    this.members.set(application, (this.members.get(application) ?? new Set<string>()).add(sandbox));
    await this.changes.run(application, () => this.ensure(application));
    return this.nameOf(application);
  }

  async leave(sandbox: string): Promise<void> {
    for (const [application, members] of this.members) {
      if (!members.delete(sandbox) || members.size > 0) continue;
      this.members.delete(application);
      return this.removeIfUnused(application);
    }
  }

  /** Removes the networks that an earlier process left. Another executor's are never among them. */
  async sweep(): Promise<void> {
    const filters = { label: [`${Labels.executor}=${this.host.uuid}`, Labels.application] };
    for (const network of await this.engine.call((docker) => docker.listNetworks({ filters })))
      await this.removeIfUnused(network.Labels?.[Labels.application] ?? '');
  }

  /** Two stacks on one engine number their applications alike, so the name has the executor in it. */
  private nameOf(application: string): string {
    return `reprise-${application}-${this.host.uuid.slice(-6)}`;
  }

  private removeIfUnused(application: string): Promise<void> {
    return this.changes.run(application, async () => {
      if (this.members.has(application)) return;
      // It may still hold a container that has yet to be taken over.
      await this.engine.removeNetworkIfEmpty(this.nameOf(application));
    });
  }

  private async ensure(application: string): Promise<void> {
    const name = this.nameOf(application);
    if (await this.engine.unless([404], (docker) => docker.getNetwork(name).inspect())) return;
    for (let attempt = 1; ; attempt++) {
      const options = {
        Name: name,
        Driver: 'bridge',
        CheckDuplicate: true,
        Internal: this.internal,
        IPAM: { Driver: 'default', Config: [{ Subnet: await this.freeSubnet() }] },
        Labels: { [Labels.executor]: this.host.uuid, [Labels.application]: application },
      };
      try {
        await this.engine.call((docker) => docker.createNetwork(options));
        return;
      } catch (error) {
        if (statusOf(error) === undefined || attempt === ATTEMPTS) throw error;
      }
    }
  }

  private async freeSubnet(): Promise<string> {
    const networks = await this.engine.call((docker) => docker.listNetworks());
    const free = freeSubnets(this.pool, [
      ...networks.flatMap(({ IPAM }) => IPAM?.Config ?? []).map(({ Subnet }) => Subnet ?? ''),
      ...Object.values(os.networkInterfaces()).flatMap((addresses = []) =>
        addresses.map(({ cidr }) => cidr ?? ''),
      ),
    ]);
    if (free.length === 0) throw new Error('Every subnet in REPRISE_APP_SUBNETS is in use.');
    return free[randomInt(free.length)] as string;
  }
}
