import { createReadStream } from 'node:fs';
import fs from 'node:fs/promises';
import type { Duplex, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { timestampOf } from '@reprise/domain';
import type { Interference, LogWriter } from '../../runtime/sandbox';
import type { Staged } from '../../staging/staged';
import { demultiplex } from '../engine/frames';

const TIME_PREFIX = '2030-01-02T03:04:05.123456789Z '.length;
/**
 * The engine keeps its copy of the output in two files of 32 MB, and drops the older when both are full.
 * So a copy that is smaller than this, with its times, has lost nothing.
 */
const SURELY_WHOLE_BYTES = 30_000_000;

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
  async copy(socket: Duplex, log: LogWriter): Promise<void> {
    // A process may end without reading its input, which is no fault, and must not cost its output.
    if (this.stdin)
      pipeline(this.stdin, socket, { end: false }).then(
        () => socket.end(),
        () => undefined,
      );
    try {
      for await (const { stream, bytes } of demultiplex(socket))
        await (this.files[stream]?.appendFile(bytes) ?? log.write(`${stream}.txt`, bytes));
    } catch (error) {
      const unread =
        this.stdin && ['EPIPE', 'ECONNRESET'].includes((error as NodeJS.ErrnoException).code ?? '');
      if (!unread) throw error;
    }
  }

  async stop(): Promise<void> {
    this.stdin?.destroy();
    for (const handle of new Set(Object.values(this.files))) await handle?.close();
  }
}

/** Fills a log from the engine's own copy, for a container that an earlier executor process started. */
export async function replayInto(
  log: LogWriter,
  output: AsyncIterable<Buffer>,
  interference: Interference,
): Promise<void> {
  const takenOverAt = timestampOf(Date.now());
  let head: Buffer = Buffer.alloc(0);
  let earlierBytes = 0;
  for await (const { stream, bytes, first } of demultiplex(output)) {
    if (first) head = Buffer.alloc(0);
    const missing = TIME_PREFIX - head.length;
    if (missing > 0) head = Buffer.concat([head, bytes.subarray(0, missing)]);
    const time = head.toString().trimEnd();
    if (time <= takenOverAt) earlierBytes += bytes.length;
    await log.write(`${stream}.txt`, bytes.subarray(missing), time);
  }
  if (earlierBytes < SURELY_WHOLE_BYTES) return;
  await log.markGap();
  interference.add('Its executor restarted, and may have lost some of what the process printed.');
}
