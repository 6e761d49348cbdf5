import type { Api, ContainerRecord, RequestProgress } from '@reprise/client';
import { sizeOfFile } from '@reprise/manifests';
import { messageOf, within } from '@reprise/platform';
import { withCleanup } from '../terminal/interruption';
import type { CommonOptions } from '../terminal/options';
import { printBytes, say, type StandardStream } from '../terminal/output';
import { AttemptOutput } from './attempt-output';
import { followRequest, type LogPrinter } from './follow-request';
import { LogFile } from './log-file';
import { withoutTimestamps } from './log-lines';

const CANCEL_TIMEOUT_MS = 20_000;

export interface ForegroundOptions {
  /** If given, the new request's UUID is announced with this word. */
  noun?: string;
  /** Prints the container's standard output on standard error. */
  toStderr?: boolean;
}

export interface ForegroundResult extends RequestProgress {
  /** A message for each way in which what was printed differs from what the last attempt wrote. */
  losses: string[];
}

/**
 * Submits a request, and prints its log until the request is Final or cancelled. Ctrl-C cancels the request, and
 * so does a closed output pipe. A terminal hang-up does not, so a dropped connection loses no work.
 */
export function runInForeground(
  api: Api,
  submit: () => Promise<{ uuid: string }>,
  { noun, toStderr }: ForegroundOptions,
): Promise<ForegroundResult> {
  let submitting: Promise<{ uuid: string }>;
  const work = async (): Promise<ForegroundResult> => {
    const { uuid } = await (submitting = submit());
    if (noun) say(`${noun} ${uuid}`);
    return printAttempts(api, uuid, toStderr ? process.stderr : process.stdout).catch((error: unknown) => {
      throw new Error(`${messageOf(error)}\n${uuid} is not cancelled: "reprise logs -f ${uuid}" follows it.`);
    });
  };
  const cancel = async (): Promise<void> => {
    const { uuid } = await submitting;
    say(`cancelling ${uuid}`);
    const cancelled = api.invoke('container_requests', uuid, 'cancel').then(() => null, messageOf);
    const failure = await within(CANCEL_TIMEOUT_MS, cancelled);
    if (failure === null) return;
    say(`${uuid} could not be cancelled, and may run on: ${failure ?? 'Reprise did not answer'}`);
    say(`"reprise cancel ${uuid}" tries again`);
  };
  return withCleanup(work, cancel, ['SIGINT', 'SIGTERM']);
}

/** Runs an existing request in the foreground, as `run` does. Throws at the end if some of the log is missing. */
export async function attachTo(api: Api, uuid: string, { json }: CommonOptions): Promise<RequestProgress> {
  const { losses, ...progress } = await runInForeground(api, () => Promise.resolve({ uuid }), {
    toStderr: json,
  });
  sayIfNotReusable(progress.container);
  if (losses.length > 0) throw new Error(losses.join('\n'));
  return progress;
}

async function printAttempts(api: Api, uuid: string, out: StandardStream): Promise<ForegroundResult> {
  // A terminal shows every attempt's output. A file or a pipe must get the output only once.
  const mergedOutput = out === process.stdout && !out.isTTY ? new AttemptOutput() : undefined;
  let files: LogFile[] = [];
  const printer: LogPrinter = async (container, signal) => {
    files = [new LogFile(api, container, 'stdout'), new LogFile(api, container, 'stderr')];
    const printFile = async (file: LogFile): Promise<void> => {
      const [bytes, isStdout] = [withoutTimestamps(file.read(true, signal)), file.stream === 'stdout'];
      for await (const chunk of isStdout && mergedOutput ? mergedOutput.unprinted(bytes) : bytes)
        await printBytes(isStdout ? out : process.stderr, chunk);
    };
    await Promise.all(files.map(printFile));
  };
  const progress = await followRequest(api, uuid, printer);

  const { container } = progress;
  if (container?.state === 'Complete') await compareWithSavedLog(api, container, files);
  const losses = files.flatMap((file) => file.describeLoss());
  if (container?.state === 'Complete' && mergedOutput?.matchesLatest === false)
    losses.push(
      `standard output is that of an attempt that was lost, and the last attempt printed something else. "reprise logs ${uuid}" prints the right output.`,
    );
  return { ...progress, losses };
}

/**
 * Detects a gap that the stream did not report. A restarted executor rewrites the log, and if the new log is
 * shorter, the executor's notice of the gap lies before the offset that was already read.
 */
async function compareWithSavedLog(api: Api, { log }: ContainerRecord, files: LogFile[]): Promise<void> {
  if (!log || files.every(({ bytesRead }) => bytesRead === 0)) return;
  const saved = await api.tree(log);
  for (const file of files)
    if (file.bytesRead !== sizeOfFile(saved.files.get(file.name) ?? [])) file.loss ??= { kind: 'gap' };
}

export function sayIfNotReusable(container: ContainerRecord | null): void {
  if (container?.state === 'Complete' && container.not_reusable_reason)
    say(`this result will not be reused: ${container.not_reusable_reason}`);
}
