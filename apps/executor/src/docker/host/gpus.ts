import { Injectable } from '@nestjs/common';
import { unavailable } from '@reprise/domain';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import { Engine } from '../engine/engine';
import { Labels } from '../engine/labels';
import { DockerHost } from './docker-host';

/** The engines differ in what they call the states before these. */
const ENDED = ['exited', 'stopped', 'dead', 'removing'];

/** Gives each container GPUs that no other has. Asked only for a count, the engine would give every container the same ones. */
@Injectable()
export class Gpus {
  private readonly assignments = new KeyedMutex();

  constructor(
    private readonly engine: Engine,
    private readonly host: DockerHost,
  ) {}

  /** `create` labels its container with the devices, so the engine is the record, also after a restart. */
  assign(count: number, create: (devices: string[]) => Promise<void>): Promise<void> {
    if (count === 0) return create([]);
    return this.assignments.run('', async () => {
      const filters = { label: [`${Labels.executor}=${this.host.uuid}`, Labels.gpus] };
      const labelled = await this.engine.call((docker) => docker.listContainers({ all: true, filters }));
      const holders = labelled.filter(({ State }) => !ENDED.includes(State));
      const taken = holders.flatMap((holder) => holder.Labels[Labels.gpus]?.split(',') ?? []);
      const free = this.host.gpus.filter((device) => !taken.includes(device));
      if (free.length < count) throw unavailable(`it needs ${count} for gpus, and ${free.length} are free`);
      await create(free.slice(0, count));
    });
  }
}
