import { z } from 'zod';
import { Bus } from '@reprise/bus';
import { addressed, RegistrySubjects, type Pull } from '@reprise/contracts';
import { Lookups } from '@reprise/decisions';
import { describePull, hasAbilities } from '@reprise/domain';
import { pullRecord, type PullRecord } from '@reprise/replies';
import { Route, Routes, type Call } from '../http/route';

/** An executor that takes longer is left out. */
const ANSWER_MS = 2000;

const recordOf = (pull: Pull): PullRecord => ({
  image: pull.reference,
  layers: pull.layers,
  layers_done: pull.layersDone,
  bytes: pull.bytes,
  total_bytes: pull.totalBytes,
  summary: describePull(pull.reference, pull),
});

@Routes('v1/pulls', { section: 'Registries' })
export class PullsController {
  constructor(
    private readonly lookups: Lookups,
    private readonly bus: Bus,
  ) {}

  @Route('GET', '', {
    summary: 'List the pulls that your submissions are waiting for.',
    reply: z.object({ items: z.array(pullRecord) }),
  })
  async list({ caller: { user } }: Call): Promise<{ items: PullRecord[] }> {
    const executors = await this.lookups.presentExecutors();
    const answers = executors
      .filter(({ offer }) => hasAbilities(offer, ['pull_policy']))
      .map(({ uuid }) =>
        this.bus.ask(addressed(RegistrySubjects.listPulls, uuid), { user }, ANSWER_MS).catch(() => []),
      );
    return { items: (await Promise.all(answers)).flat().map(recordOf) };
  }
}
