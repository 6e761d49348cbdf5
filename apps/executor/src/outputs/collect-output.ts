import type { Api } from '@reprise/client';
import type { RunSpec } from '@reprise/domain';
import type { Output } from '../runtime/sandbox';
import { gatherOutput } from './collector';
import type { Layout } from './layout';
import type { OutputLimits } from './limits';
import { checkOutput } from './output-check';
import { storeContent } from './store-content';

/** Checks and lists the output of a job that has stopped. A runtime calls this wherever the job's files are. */
export async function collectOutput(
  { check, output }: RunSpec,
  exitCode: number,
  layout: Layout,
  limits: OutputLimits,
  api: Api,
): Promise<Output> {
  const rejected = check && (await checkOutput(check, layout, exitCode));
  const gathered = output && (await gatherOutput(layout, output, limits));
  if (!gathered) return { rejected };
  const { files, tree, ...found } = gathered;
  return { rejected, files: { ...found, store: () => storeContent(api, files, tree) } };
}
