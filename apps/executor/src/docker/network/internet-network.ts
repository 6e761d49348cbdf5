import { unavailable } from '@reprise/domain';
import type { Teardown } from '@reprise/platform';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import { engineMessage, type Engine } from '../engine/engine';
import { Labels } from '../engine/labels';

/** The one network of an executor's `internet` containers. An engine has few subnets, so the network exists only while in use. */
export class InternetNetwork {
  readonly network: string;
  private users = 0;
  private readonly changes = new KeyedMutex();

  /** @param given A network of the operator's, which is neither made nor removed here. */
  constructor(
    private readonly engine: Engine,
    private readonly executor: string,
    private readonly given: string | undefined,
  ) {
    this.network = given ?? `reprise-${executor}-internet`;
  }

  async join(teardown: Teardown): Promise<string> {
    if (this.given) return this.network;
    this.users++;
    teardown.defer(() => {
      this.users--;
      return this.removeIfUnused();
    });
    await this.changes.run('', () => this.create());
    return this.network;
  }

  /** The engine refuses to remove a network that a running container is on, and a later call tries again. */
  removeIfUnused(): Promise<void> {
    return this.changes.run('', async () => {
      if (this.given || this.users > 0) return;
      await this.engine.unless([403, 404, 409], (docker) => docker.getNetwork(this.network).remove());
    });
  }

  private async create(): Promise<void> {
    if (await this.engine.unless([404], (docker) => docker.getNetwork(this.network).inspect())) return;
    const options = {
      Name: this.network,
      Driver: 'bridge',
      Labels: { [Labels.jobNetworking]: this.executor },
      // The containers on this network belong to different users, and must not reach each other.
      Options: { 'com.docker.network.bridge.enable_icc': 'false' },
    };
    await this.engine
      .call((docker) => docker.createNetwork(options))
      .catch((error: unknown) => {
        throw unavailable(`runtime_constraints.internet: no network could be made: ${engineMessage(error)}`);
      });
  }
}
