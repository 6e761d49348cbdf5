import { withoutNotice, type Api, type LogLoss } from '@reprise/client';
import { formatBytes } from '../terminal/format';
import { say } from '../terminal/output';
import { tailOf } from '../outcomes/log-tail';

const STREAMS = {
  stdout: { file: 'stdout.txt', title: 'standard output' },
  stderr: { file: 'stderr.txt', title: 'standard error' },
  system: { file: 'crunch-run.txt', title: "the executor's notes" },
};

export type StreamName = keyof typeof STREAMS;

/** Reads one file of a container's log, once. */
export class LogFile {
  readonly name: string;
  bytesRead = 0;
  /** Set after reading, if the file lacks some of what the process wrote. */
  loss: LogLoss | undefined;

  constructor(
    private readonly api: Api,
    private readonly container: string,
    readonly stream: StreamName,
  ) {
    this.name = STREAMS[stream].file;
  }

  /**
   * The process's lines, each with its timestamp. If the executor noted lost output, that notice is removed and
   * sets `loss`. With `tail`, it starts that many lines before the present end.
   */
  async *read(follow: boolean, signal?: AbortSignal, tail?: number): AsyncGenerator<Buffer> {
    const offset = tail === undefined ? 0 : (await tailOf(this.api, this.container, this.name, tail)).offset;
    yield* withoutNotice(this.countBytes(follow, signal, offset), (loss) => (this.loss = loss), offset);
  }

  /** A message for the user, if there is a loss. */
  describeLoss(): string[] {
    const { loss } = this;
    if (!loss) return [];
    const subject = `${STREAMS[this.stream].title} of ${this.container}`;
    if (loss.kind === 'gap')
      return [`${subject} may be incomplete, because its executor restarted. Run it again with --no-reuse.`];
    const option = this.stream === 'stdout' ? ' ("reprise run --stdout NAME" does that)' : '';
    return [
      `${subject} is incomplete: its log was cut at ${formatBytes(loss.limit)} (REPRISE_MAX_LOG_BYTES). To get all of it, write it to a file in the output folder${option}, and download that.`,
    ];
  }

  private async *countBytes(
    follow: boolean,
    signal: AbortSignal | undefined,
    offset: number,
  ): AsyncGenerator<Buffer> {
    for await (const chunk of this.api.log(this.container, this.name, follow, signal, offset)) {
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }
}

/** Prints each file's loss, and makes the command fail if there is any. */
export function reportLosses(files: LogFile[]): void {
  for (const message of files.flatMap((file) => file.describeLoss())) {
    say(message);
    process.exitCode = 1;
  }
}
