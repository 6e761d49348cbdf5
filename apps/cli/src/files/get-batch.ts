import type { Api } from '@reprise/client';
import { readBatch, requestsOf } from '../batches/calls';
import { checkSteps } from '../batches/steps';
import { listSome } from '../batches/summary';
import { counted } from '../terminal/format';
import { say } from '../terminal/output';
import { resultsAmong, saveOutputs, type Saved } from './batch-outputs';

/**
 * Downloads a batch's results, or else the outputs of `steps`. If some of those jobs have not succeeded, it
 * downloads the others, and makes the command fail.
 */
export async function getBatch(
  api: Api,
  uuid: string,
  destination: string,
  steps?: string[],
): Promise<Saved> {
  if (destination === '' || destination === '-')
    throw new Error('A batch is downloaded into a folder. To print a file, name its request: REQUEST/PATH.');
  if (steps) checkSteps(await readBatch(api, uuid), steps);
  const all = await requestsOf(api, uuid);
  const wanted = steps
    ? all.filter(({ group }) => group !== null && steps.includes(group))
    : await resultsAmong(api, all);
  const saved = await saveOutputs(api, uuid, wanted, destination);

  const missing = wanted.filter(({ state }) => state !== 'succeeded');
  if (missing.length > 0) {
    const names = listSome(missing.map(({ local_name, state }) => `${local_name} (${state})`));
    say(`the download lacks the output of ${counted(missing.length, 'job')}: ${names}`);
    process.exitCode = 1;
  }
  return saved;
}
