import { Injectable } from '@nestjs/common';
import type { JobMessage } from '@reprise/contracts';
import { forbidden, type Container } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import type { Source } from '@reprise/decisions';

export async function heldIn(
  source: Source,
  { container: uuid, auth, executor }: JobMessage,
): Promise<Container> {
  const container = await source.load('container', uuid);
  if (container?.lock?.auth !== auth || container.lock.holder !== executor)
    throw forbidden(`${uuid} is not, or no longer, this executor's`);
  return container;
}

@Injectable()
export class Locks {
  constructor(private readonly journal: Journal) {}

  /** Reads the log itself: an answer from memory could let an executor go on after it has lost the lock. */
  async held(job: JobMessage): Promise<Container> {
    await this.journal.sync();
    return heldIn(this.journal, job);
  }
}
