import type { Api } from '@reprise/client';
import {
  EMPTY_CONTENT,
  type Cancellation,
  type Content,
  type ResourceUsage,
  type RunSpec,
} from '@reprise/domain';
import { FileTree } from '@reprise/manifests';
import { messageOf } from '@reprise/platform';
import type { Ending } from '../lease/lock-client';
import type { JobLog } from '../logs/job-log';
import { BLOCK_BYTES, storeContent } from '../outputs/store-content';
import type { Exit, Interference, Output, OutputFiles } from '../runtime/sandbox';
import type { UsageRecord } from '../usage/usage-record';

const EXECUTABLES = 'executables.json';
const MAX_SPECIAL_FILES_NAMED = 20;
const OUT_OF_MEMORY = 'It ran out of memory, and the kernel killed a process.';

/** Writes how a job ended into its log, stores the log and the output, and makes the job's report. */
export class ResultRecorder {
  constructor(
    private readonly api: Api,
    private readonly log: JobLog,
    private readonly interference: Interference,
    private readonly usage: UsageRecord,
  ) {}

  /** Adds a line to the job's log. If that fails the job goes on, but its result is not reused. */
  async note(line: string): Promise<void> {
    await this.log
      .note(line)
      .catch((error: unknown) => this.interference.add(`The log could not be written: ${messageOf(error)}.`));
  }

  /** For a job whose command has exited by itself. */
  async recordExit(
    spec: RunSpec,
    { code, outOfMemory }: Exit,
    collect: () => Promise<Output>,
  ): Promise<Ending> {
    await this.note(`Exited with code ${code}.${outOfMemory ? ` ${OUT_OF_MEMORY}` : ''}`);
    if (this.interference.first) await this.note(this.interference.first);

    const { rejected, files } = await collect();
    if (rejected) await this.note(`The output is not valid. ${rejected}`);
    if (spec.output && !files) await this.note(`There is nothing at the output path, ${spec.output.path}.`);
    for (const entry of files?.special.slice(0, MAX_SPECIAL_FILES_NAMED) ?? [])
      await this.note(`${entry} is a FIFO, a socket or a device, and is left out of the output.`);
    if (files?.problem) {
      const error = outOfMemory ? `${files.problem} ${OUT_OF_MEMORY}` : files.problem;
      if (code === 0 && !rejected)
        return this.recordCancellation({ cause: 'failed', jobFault: true, error }, files);
      // After a failure the user needs the exit code, and a cancellation has none.
      await this.note(`Not all of the output was saved. ${files.problem}`);
    }

    const { output = EMPTY_CONTENT, log, usage } = await this.store(files);
    const interference = this.interference.first;
    return { completion: { exitCode: code, outOfMemory, interference, output, log, rejected, usage } };
  }

  /** For a job that has no exit code to report. Any `partial` output is stored for inspection. */
  async recordCancellation(why: Cancellation, partial?: OutputFiles): Promise<Ending> {
    const interference = this.interference.first;
    // What looks like the job's own fault may follow from the interference, so another attempt is worth making.
    const cancellation =
      interference && why.jobFault ? { cause: why.cause, error: `${why.error} ${interference}` } : why;
    await this.note(`Cancelled. ${cancellation.error ?? 'No request wants it any more.'}`);
    const { output, log, usage } = await this.store(partial);
    return {
      cancellation: { ...cancellation, log, usage, output: output === EMPTY_CONTENT ? undefined : output },
    };
  }

  private async store(
    files?: OutputFiles,
  ): Promise<{ output?: Content; log: Content; usage?: ResourceUsage }> {
    const [output, logged] = await Promise.all([files?.store(), this.storeLog(files?.executables ?? [])]);
    return { output, ...logged };
  }

  private async storeLog(executables: string[]): Promise<{ log: Content; usage?: ResourceUsage }> {
    const { usage, files } = await this.usage.finish();
    const all = new Map([...(await this.log.files()), ...files]);
    return { log: await storeContent(this.api, all, await this.storeExecutables(executables)), usage };
  }

  /** Gives a tree with the list of executable files, if there are any. The list avoids the disk, which may be full. */
  private async storeExecutables(paths: string[]): Promise<FileTree> {
    const tree = new FileTree();
    const bytes = Buffer.from(paths.length > 0 ? `${JSON.stringify(paths)}\n` : '');
    for (let start = 0; start < bytes.length; start += BLOCK_BYTES) {
      const block = bytes.subarray(start, start + BLOCK_BYTES);
      tree.append(EXECUTABLES, [
        { locator: await this.api.blocks.putBytes(block), offset: 0, length: block.length },
      ]);
    }
    return tree;
  }
}
