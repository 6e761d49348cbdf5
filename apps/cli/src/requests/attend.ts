import { sizeOfFile } from '@reprise/arvados';
import type { Api, ContainerRecord, RequestProgress } from '@reprise/client';
import { messageOf, within } from '@reprise/platform';
import { withCleanup } from '../terminal/interruption';
import { printBytes, say, type StandardStream } from '../terminal/output';
import { AttemptOutput } from './attempt-output';
import { LogFile } from './log-file';
import { withoutTimes } from './log-lines';
import { followRequest, type LogPrinter } from './logs';

const CANCEL_MS = 20_000;

export interface AttendOptions {
  /** If given, the new request's UUID is announced with this word. */
  noun?: string;
  /** Prints the container's standard output on standard error. */
  toStderr?: boolean;
}

export interface Attended extends RequestProgress {
  /** A message for each way in which what was printed differs from what the last attempt wrote. */
  losses: string[];
}

/**
 * Makes a request, and prints its log until it is Final or cancelled. Ctrl-C cancels it, and so does
 * a reader of the log that leaves. A terminal that hangs up does not, so that it costs no work.
 */
export function submitAndAttend(
  api: Api,
  submit: () => Promise<{ uuid: string }>,
  { noun, toStderr }: AttendOptions,
): Promise<Attended> {
  let submitting: Promise<{ uuid: string }>;
  const work = async (): Promise<Attended> => {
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
    const failure = await within(CANCEL_MS, cancelled);
    if (failure === null) return;
    say(`${uuid} could not be cancelled, and may run on: ${failure ?? 'Reprise did not answer'}`);
    say(`"reprise cancel ${uuid}" tries again`);
  };
  return withCleanup(work, cancel, ['SIGINT', 'SIGTERM']);
}

async function printAttempts(api: Api, uuid: string, out: StandardStream): Promise<Attended> {
  // A person can tell attempts apart. A file or a program must get the output once.
  const joined = out === process.stdout && !out.isTTY ? new AttemptOutput() : undefined;
  let files: LogFile[] = [];
  const printer: LogPrinter = async (container, signal) => {
    files = [new LogFile(api, container, 'stdout'), new LogFile(api, container, 'stderr')];
    const printFile = async (file: LogFile): Promise<void> => {
      const [bytes, isStdout] = [withoutTimes(file.read(true, signal)), file.stream === 'stdout'];
      for await (const chunk of isStdout && joined ? joined.unprinted(bytes) : bytes)
        await printBytes(isStdout ? out : process.stderr, chunk);
    };
    await Promise.all(files.map(printFile));
  };
  const progress = await followRequest(api, uuid, printer);

  const { container } = progress;
  if (container?.state === 'Complete') await compareWithSavedLog(api, container, files);
  const losses = files.flatMap((file) => file.describeLoss());
  if (container?.state === 'Complete' && joined?.matchesLatest === false)
    losses.push(
      `standard output is that of an attempt that was lost, and the last attempt printed something else. "reprise logs ${uuid}" prints the right output.`,
    );
  return { ...progress, losses };
}

/** An executor that restarts writes the log anew. If that came out shorter, its notice is before the place that was reached. */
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
