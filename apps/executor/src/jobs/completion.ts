import type { Api } from '@reprise/client';
import { EMPTY_CONTENT, type Completion, type Content, type RunSpec } from '@reprise/domain';
import type { Exit } from '../engine/sandbox';
import type { JobLog } from '../logs/job-log';
import type { Staged } from '../mounts/stager';
import { BadOutput, gatherOutput } from '../outputs/collector';
import type { OutputLimits } from '../outputs/limits';
import { checkOutput } from '../tools/output-check';
import { storeContent } from './results';

/** Checks and stores what a container that has exited left behind. */
export async function completionOf(
  { check, output: wanted }: RunSpec,
  { layout }: Staged,
  exit: Exit,
  log: JobLog,
  api: Api,
  limits: OutputLimits,
): Promise<Completion> {
  await log.note(
    `Exited with code ${exit.code}.${exit.outOfMemory ? ' It ran out of memory, and the kernel killed a process.' : ''}`,
  );
  const rejected = check && (await checkOutput(check, layout, exit.code));
  if (rejected) await log.note(`The output is not valid. ${rejected}`);
  const gathered =
    wanted &&
    (await gatherOutput(layout, wanted, limits).catch(async (error: unknown) => {
      // After a failure the exit code is the news, and it must not turn into a retry.
      if ((exit.code === 0 && !rejected) || !(error instanceof BadOutput)) throw error;
      await log.note(`No output was saved. ${error.message}`);
      return null;
    }));
  if (gathered === undefined) await log.note(`There is nothing at the output path, ${wanted?.path}.`);

  const storeOutput = gathered
    ? storeContent(api, gathered.files, gathered.tree)
    : Promise.resolve<Content>(EMPTY_CONTENT);
  const [output, saved] = await Promise.all([
    storeOutput,
    log.files().then((files) => storeContent(api, files)),
  ]);
  return { exitCode: exit.code, outOfMemory: exit.outOfMemory, output, log: saved, rejected };
}
