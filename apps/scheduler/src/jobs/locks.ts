import { Injectable } from '@nestjs/common';
import type { AboutJob } from '@reprise/contracts';
import { forbidden, type Container } from '@reprise/domain';
import { Journal } from '@reprise/event-log';

@Injectable()
export class Locks {
  constructor(private readonly journal: Journal) {}

  /** Reads the log itself: an answer from memory could let an executor go on after it has lost the lock. */
  async held({ container: uuid, auth, executor }: AboutJob): Promise<Container> {
    await this.journal.sync();
    const container = await this.journal.load('container', uuid);
    if (container?.lock?.auth !== auth || container.lock.holder !== executor)
      throw forbidden(`${uuid} is not, or no longer, this executor's`);
    return container;
  }
}
