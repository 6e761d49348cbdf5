import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { addressed, SchedulerSubjects } from '@reprise/contracts';
import { Background, Settings } from '@reprise/platform';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import { Identity } from '../../config/identity';
import { Engine } from '../engine/engine';
import { Labels } from '../engine/labels';
import { DockerHost } from '../host/docker-host';

const SWEEPS_PER_LEASE = 2;

/** On a swarm's manager: the networks of the applications that run across the swarm. A worker cannot make them. */
@Injectable()
export class Overlays implements OnModuleInit {
  /** The names of the networks that this executor made, by application. */
  private readonly made = new Map<string, string>();
  /** One change at a time to each network, so that none is removed while a container is joining it. */
  private readonly changes = new KeyedMutex();
  private readonly internal: boolean;

  constructor(
    private readonly engine: Engine,
    private readonly host: DockerHost,
    private readonly identity: Identity,
    private readonly bus: Bus,
    private readonly background: Background,
    private readonly settings: Settings,
  ) {
    this.internal = settings.choice('REPRISE_APP_INTERNET', 'deny', 'allow') === 'deny';
  }

  async onModuleInit(): Promise<void> {
    if (!this.host.offer.swarm?.manager) return;
    const filters = { label: [`${Labels.executor}=${this.host.uuid}`, Labels.overlay] };
    for (const { Name, Labels: labels } of await this.engine.call((docker) =>
      docker.listNetworks({ filters }),
    ))
      this.made.set(labels?.[Labels.overlay] ?? '', Name);
    this.background.every('Clearing up overlays', this.settings.leaseMs / SWEEPS_PER_LEASE, async () => {
      for (const application of [...this.made.keys()]) await this.removeIfUnused(application);
    });
  }

  ensure(application: string, name: string): Promise<void> {
    return this.changes.run(application, async () => {
      if (await this.engine.unless([404], (docker) => docker.getNetwork(name).inspect())) return;
      const options = {
        Name: name,
        Driver: 'overlay',
        Attachable: true,
        CheckDuplicate: true,
        Internal: this.internal,
        Labels: { [Labels.executor]: this.host.uuid, [Labels.overlay]: application },
      };
      // Another manager may have just made it.
      if (await this.engine.unless([409], (docker) => docker.createNetwork(options)))
        this.made.set(application, name);
    });
  }

  /** Only the scheduler knows of a container that is about to join on another host. */
  private removeIfUnused(application: string): Promise<void> {
    return this.changes.run(application, async () => {
      const executor = this.identity.uuid;
      if (await this.bus.ask(addressed(SchedulerSubjects.isRunning, executor), { executor, application }))
        return;
      const network = this.engine.docker.getNetwork(this.made.get(application) ?? '');
      // The swarm refuses while a container is still attached, and a later sweep tries again.
      await this.engine.unless([400, 403, 404], () => network.remove());
      if (!(await this.engine.unless([404], () => network.inspect()))) this.made.delete(application);
    });
  }
}
