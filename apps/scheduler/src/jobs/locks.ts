import { Injectable } from '@nestjs/common';
import type { JobMessage } from '@reprise/contracts';
import { forbidden, type Container } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import type { Source } from '@reprise/decisions';

/** Throws unless the message names the container's current lock and its holder. */
export async function loadLocked(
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

  /** Like `loadLocked`, but reads the log to its end first. Stale state could let an executor go on after it has lost the lock. */
  async verify(job: JobMessage): Promise<Container> {
    await this.journal.sync();
    return loadLocked(this.journal, job);
  }
}
