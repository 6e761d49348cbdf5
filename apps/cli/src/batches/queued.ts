import type { Api, BatchStatus } from '@reprise/client';
import type { Explanation } from '@reprise/domain';
import { requestsOf } from './calls';
import { inFileWords } from './file-words';

const MAX_STEPS = 10;

/** Why the first few steps that have queued jobs are waiting. A step's first queued job stands for all. */
export async function queuedLines(api: Api, { uuid, groups }: BatchStatus): Promise<string[]> {
  const steps = groups.filter(({ counts }) => counts.queued > 0).slice(0, MAX_STEPS);
  const lines = steps.map(async ({ name }) => {
    const [request] = await requestsOf(api, uuid, { group: name, state: 'queued', limit: 1 });
    if (!request) return [];
    const { queue } = await api.http.json<Explanation>('GET', `/v1/why/${request.uuid}`);
    const lacking = queue?.lacking;
    return !lacking || lacking.startsWith('nothing:') ? [] : [waitingLine(name, lacking)];
  });
  return (await Promise.all(lines)).flat();
}

export const waitingLine = (step: string, reason: string): string =>
  `${step} is waiting, because ${inFileWords(reason)}`;
