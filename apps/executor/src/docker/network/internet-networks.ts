import { unavailable } from '@reprise/domain';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import { engineMessage, type Engine } from '../engine/engine';
import { Labels } from '../engine/labels';

/**
 * The networks of an executor's `internet` containers, which belong to different users and must not reach each other.
 * Docker has few subnets, and can keep the members of one network apart, so all share one. Podman keeps only whole
 * networks apart, so each gets its own. A network exists only while it is in use.
 */
export class InternetNetworks {
  /** Each sandbox's network. */
  private readonly members = new Map<string, string>();
  private readonly changes = new KeyedMutex();

  /** @param given A network of the operator's, which is neither made nor removed here. */
  constructor(
    private readonly engine: Engine,
    private readonly executor: string,
    private readonly given: string | undefined,
  ) {}

  /** Gives the network's name, and keeps it until the sandbox leaves. */
  async join(sandbox: string): Promise<string> {
    if (this.given) return this.given;
    const network = this.engine.isPodman ? `${sandbox}-internet` : `reprise-${this.executor}-internet`;
    this.members.set(sandbox, network);
    await this.changes.run(network, () => this.create(network));
    return network;
  }

  /** Call this once the sandbox's container is removed: Podman keeps a network even for a stopped container. */
  async leave(sandbox: string): Promise<void> {
    const network = this.members.get(sandbox);
    this.members.delete(sandbox);
    if (network) await this.removeIfUnused(network);
  }

  /** Removes the networks that an earlier process left, or that could not be removed before. */
  async sweep(): Promise<void> {
    const filters = { label: [`${Labels.jobNetworking}=${this.executor}`] };
    for (const { Name } of await this.engine.call((docker) => docker.listNetworks({ filters })))
      await this.removeIfUnused(Name);
  }

  private removeIfUnused(network: string): Promise<void> {
    return this.changes.run(network, async () => {
      if (![...this.members.values()].includes(network)) await this.engine.removeNetworkIfEmpty(network);
    });
  }

  private async create(network: string): Promise<void> {
    if (await this.engine.unless([404], (docker) => docker.getNetwork(network).inspect())) return;
    const options = {
      Name: network,
      Driver: 'bridge',
      Labels: { [Labels.jobNetworking]: this.executor },
      Options: this.engine.isPodman ? undefined : { 'com.docker.network.bridge.enable_icc': 'false' },
    };
    await this.engine
      .call((docker) => docker.createNetwork(options))
      .catch((error: unknown) => {
        throw unavailable(`runtime_constraints.internet: no network could be made: ${engineMessage(error)}`);
      });
  }
}
