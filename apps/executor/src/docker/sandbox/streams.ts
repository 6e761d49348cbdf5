import { createReadStream } from 'node:fs';
import fs from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { timestampOf } from '@reprise/domain';
import type { Interference, LogWriter } from '../../runtime/sandbox';
import type { Staged } from '../../staging/staged';
import type { Attachment } from '../engine/container';
import { demultiplex } from '../engine/frames';

/**
 * The process's standard streams. Their files are opened before it starts: afterwards it could have
 * put a link in the place of one, and the executor would follow that on the host.
 */
export class StandardStreams {
  private constructor(
    private readonly stdin: Readable | undefined,
    private readonly files: { stdout?: fs.FileHandle; stderr?: fs.FileHandle },
  ) {}

  static async open({ stdin, stdout, stderr }: Staged): Promise<StandardStreams> {
    const input = stdin === undefined ? undefined : createReadStream('', { fd: await fs.open(stdin) });
    const out = stdout === undefined ? undefined : await fs.open(stdout, 'w');
    const err = stderr === stdout ? out : stderr === undefined ? undefined : await fs.open(stderr, 'w');
    return new StandardStreams(input, { stdout: out, stderr: err });
  }

  get hasInput(): boolean {
    return this.stdin !== undefined;
  }

  /** Resolves when the process's output has ended, and all of it is written. */
  async copy({ input, output }: Attachment, log: LogWriter): Promise<void> {
    // A process may end without reading its input, which is no fault, and must not cost its output.
    input.on('error', () => undefined);
    this.stdin?.on('error', (error) => output.destroy(error)).pipe(input);
    for await (const { stream, bytes } of demultiplex(output))
      await (this.files[stream]?.appendFile(bytes) ?? log.write(`${stream}.txt`, bytes));
  }

  async stop(): Promise<void> {
    this.stdin?.destroy();
    for (const handle of new Set(Object.values(this.files))) await handle?.close();
  }
}

/** Podman gives times in its host's zone. */
const inUtc = (time: string): string =>
  time.endsWith('Z')
    ? time
    : new Date(time).toISOString().slice(0, 19) + (/\.\d+/.exec(time)?.[0] ?? '') + 'Z';

/**
 * Fills a log from the engine's own copy, for a container that an earlier executor process started.
 * @param surelyWholeBytes The size below which that copy has lost nothing.
 */
export async function replayInto(
  log: LogWriter,
  output: AsyncIterable<Buffer>,
  interference: Interference,
  surelyWholeBytes: number,
): Promise<void> {
  const takenOverAt = timestampOf(Date.now());
  let [head, time] = ['', ''];
  let earlierBytes = 0;
  for await (const { stream, bytes, first } of demultiplex(output)) {
    if (first) [head, time] = ['', ''];
    let text = bytes;
    if (!time) {
      const space = bytes.indexOf(' ');
      head += bytes.toString('latin1', 0, space < 0 ? bytes.length : space);
      if (space < 0) continue;
      [time, text] = [inUtc(head), bytes.subarray(space + 1)];
    }
    if (time <= takenOverAt) earlierBytes += bytes.length;
    await log.write(`${stream}.txt`, text, time);
  }
  if (earlierBytes < surelyWholeBytes) return;
  await log.markGap();
  interference.add('Its executor restarted, and may have lost some of what the process printed.');
}
