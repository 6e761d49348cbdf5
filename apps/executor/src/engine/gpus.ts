import { Injectable } from '@nestjs/common';
import { unavailable } from '@reprise/domain';
import { Batcher } from '@reprise/platform';
import { Site } from '../site/site';
import { Engine } from './engine';
import { Labels } from './sandbox';

/** Gives each container GPUs that no other has. Asked only for a count, the engine gives them all the first ones. */
@Injectable()
export class Gpus {
  private readonly turns = new Batcher<() => Promise<void>>(async ([turn]) => turn?.(), 1);

  constructor(
    private readonly engine: Engine,
    private readonly site: Site,
  ) {}

  /** `create` labels its sandbox with the devices, so the engine is the record, also after a restart. */
  assign(count: number, create: (devices: string[]) => Promise<void>): Promise<void> {
    if (count === 0) return create([]);
    return this.turns.add('', async () => {
      const filters = {
        label: [`${Labels.executor}=${this.site.uuid}`, Labels.gpus],
        status: ['created', 'running', 'paused'],
      };
      const holders = await this.engine.call((docker) => docker.listContainers({ all: true, filters }));
      const taken = holders.flatMap((holder) => holder.Labels[Labels.gpus]?.split(',') ?? []);
      const free = this.site.gpus.filter((device) => !taken.includes(device));
      if (free.length < count) throw unavailable(`it needs ${count} for gpus, and ${free.length} are free`);
      await create(free.slice(0, count));
    });
  }
}
