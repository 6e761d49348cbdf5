import { sleep } from '@reprise/platform';

/** A frame's header and its time. */
const START_BYTES = 38;
const SMALL_CHUNK_BYTES = 8192;
const PAUSE_MS = 200;

export interface PodmanLog {
  read(follow: boolean): Promise<AsyncIterable<Buffer>>;
  isRunning(): Promise<boolean>;
}

/**
 * All of a container's output, to its end. Once a container has stopped, Podman drops lines from a log that is being
 * followed. So a chunk counts only if the container still ran after it came, and the rest is read afterwards.
 */
export async function* wholeOutput(log: PodmanLog): AsyncGenerator<Buffer> {
  let start: Buffer = Buffer.alloc(0);
  let given = 0;
  for await (const chunk of await log.read(true)) {
    if (!(await log.isRunning())) break;
    if (given < START_BYTES) start = Buffer.concat([start, chunk]).subarray(0, START_BYTES);
    given += chunk.length;
    yield chunk;
    // Lets lines gather, so that each does not cost a call.
    if (chunk.length < SMALL_CHUNK_BYTES) await sleep(PAUSE_MS);
  }

  let position = 0;
  for await (const chunk of await log.read(false)) {
    const expected = start.subarray(position, position + chunk.length);
    // A copy that Podman has emptied at its limit starts with another line, and the place in it is lost.
    if (!expected.equals(chunk.subarray(0, expected.length))) return;
    if (position + chunk.length > given) yield chunk.subarray(Math.max(given - position, 0));
    position += chunk.length;
  }
}
