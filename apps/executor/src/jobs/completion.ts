import type { Api } from '@reprise/client';
import { EMPTY_CONTENT, type Cancellation, type Content, type RunSpec } from '@reprise/domain';
import { FileTree } from '@reprise/manifests';
import type { Exit } from '../engine/sandbox';
import type { Findings } from '../interference/findings';
import type { Ending } from '../lease/job-line';
import type { JobLog } from '../logs/job-log';
import type { Layout } from '../mounts/layout';
import { gatherOutput, type Gathered } from '../outputs/collector';
import type { OutputLimits } from '../outputs/limits';
import { checkOutput } from '../tools/output-check';
import { BLOCK_BYTES, storeContent } from './results';

const EXECUTABLES = 'executables.json';
const MAX_SPECIAL_FILES_TOLD = 20;
const OUT_OF_MEMORY = 'It ran out of memory, and the kernel killed a process.';

/** Where the facts about one run are written and stored. */
export interface Recording {
  api: Api;
  log: JobLog;
  findings: Findings;
  /** Adds a line to the log. It never rejects. */
  note: (line: string) => Promise<void>;
}

/** Checks and stores what a container that has exited left behind, and gives the report of it. */
export async function ended(
  { check, output: wanted }: RunSpec,
  layout: Layout,
  exit: Exit,
  limits: OutputLimits,
  recording: Recording,
): Promise<Ending> {
  const { findings, note } = recording;
  const { code: exitCode, outOfMemory } = exit;
  await note(`Exited with code ${exitCode}.${outOfMemory ? ` ${OUT_OF_MEMORY}` : ''}`);
  if (findings.first) await note(findings.first);
  const rejected = check && (await checkOutput(check, layout, exitCode));
  if (rejected) await note(`The output is not valid. ${rejected}`);

  const gathered = wanted ? await gatherOutput(layout, wanted, limits) : undefined;
  if (wanted && !gathered) await note(`There is nothing at the output path, ${wanted.path}.`);
  for (const entry of gathered?.special.slice(0, MAX_SPECIAL_FILES_TOLD) ?? [])
    await note(`${entry} is a FIFO, a socket or a device, and is left out of the output.`);
  if (gathered?.problem) {
    const error = outOfMemory ? `${gathered.problem} ${OUT_OF_MEMORY}` : gathered.problem;
    if (exitCode === 0 && !rejected)
      return cancelled({ cause: 'failed', jobFault: true, error }, recording, gathered);
    // After a failure the caller needs the exit code, which a cancellation does not have.
    await note(`Not all of the output was saved. ${gathered.problem}`);
  }
  const { output = EMPTY_CONTENT, log } = await store(recording, gathered);
  return { completion: { exitCode, outOfMemory, interference: findings.first, output, log, rejected } };
}

/** Stores the log of a container that has no exit code, and any `partial` output, and gives the report of it. */
export async function cancelled(
  why: Cancellation,
  recording: Recording,
  partial?: Gathered,
): Promise<Ending> {
  const { first: interference } = recording.findings;
  // What looks like the job's own fault may follow from the interference, so another attempt is worth making.
  const cancellation =
    interference && why.jobFault ? { cause: why.cause, error: `${why.error} ${interference}` } : why;
  await recording.note(`Cancelled. ${cancellation.error ?? 'No request wants it any more.'}`);
  const { output, log } = await store(recording, partial);
  return { cancellation: { ...cancellation, log, output: output === EMPTY_CONTENT ? undefined : output } };
}

async function store(
  { api, log }: Recording,
  gathered?: Gathered,
): Promise<{ output?: Content; log: Content }> {
  const storeLog = async (): Promise<Content> =>
    storeContent(api, await log.files(), await storeExecutables(api, gathered?.executables ?? []));
  const [output, saved] = await Promise.all([
    gathered && storeContent(api, gathered.files, gathered.tree),
    storeLog(),
  ]);
  return { output, log: saved };
}

/** A tree with the list of executable files, if there are any. The list does not pass through the disk, which may be full. */
async function storeExecutables(api: Api, paths: string[]): Promise<FileTree> {
  const tree = new FileTree();
  const bytes = Buffer.from(paths.length > 0 ? `${JSON.stringify(paths)}\n` : '');
  for (let start = 0; start < bytes.length; start += BLOCK_BYTES) {
    const block = bytes.subarray(start, start + BLOCK_BYTES);
    tree.append(EXECUTABLES, [
      { locator: await api.blocks.putBytes(block), offset: 0, length: block.length },
    ]);
  }
  return tree;
}
