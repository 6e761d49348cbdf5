import { once, type EventEmitter } from 'node:events';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { Exec } from '@kubernetes/client-node';
import { messageOf, randomText, withTimeLimit } from '@reprise/platform';
import type { ClusterApi } from './cluster-api';

const CONNECT_MS = 30_000;
/** A connection that does not answer one ping before the next is taken for lost. */
const PING_MS = 60_000;
/** Each frame of input costs the container one process. */
const FRAME_BYTES = 2 ** 20;
/** The first byte of a WebSocket message says which of the process's streams it is for. */
const STDIN = Buffer.from([0]);

/**
 * Runs one script after another. A request is the marker, a newline, and a script that ends with a NUL. The reply is
 * the script's output, the marker, its status and error output, and the marker. A script reads its input through
 * `receive`. The shell ends at anything that lacks the marker, so input can never be taken for a script.
 */
const SERVER = `
receive() {
  while read -r size && [ "$size" -gt 0 ]; do dd bs=65536 iflag=count_bytes "count=$size" 2>/dev/null || kill -9 0; done
}
exec 3>&1
read -r marker
while read -r line && [ "$line" = "$marker" ] && IFS= read -r -d '' script; do
  errors=$(exec 2>&1 >&3 3>&-; set -e; eval "$script")
  printf '%s%s %.2000s%s' "$marker" "$?" "$errors" "$marker"
done`;

/** What is used of the client's WebSocket, for which it brings no types. */
interface Socket extends EventEmitter {
  readonly isPaused: boolean;
  send(data: Buffer, sent: (error?: Error | null) => void): void;
  ping(): void;
  pause(): void;
  resume(): void;
  terminate(): void;
}

/** The connection could not be made, or has ended. The container may be running all the same. */
export class ConnectionLost extends Error {}

/** A script ended with a status other than 0. The message is its error output. */
export class ScriptFailed extends Error {}

export interface ScriptStreams<T> {
  /** The script must read all of this, through `receive`. */
  input?: AsyncIterable<Buffer>;
  /** Must read all of the script's output. */
  output: (chunks: AsyncIterable<Buffer>) => Promise<T>;
}

/** A shell in a container, over one `exec` call, because each such call costs the node far more than a script does. */
export class RemoteShell {
  /** Random, so that no file which a script prints can hold it. */
  private readonly marker = Buffer.from(randomText(32));
  private readonly chunks: AsyncIterator<Buffer>;
  private unread: Buffer = Buffer.alloc(0);

  private constructor(
    private readonly socket: Socket,
    stdout: PassThrough,
  ) {
    this.chunks = stdout[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
    // The client has no backpressure of its own.
    socket.on('message', () => stdout.writableNeedDrain && socket.pause());
    stdout.on('drain', () => socket.resume()).on('error', () => undefined);
    let answered = true;
    const pinging = setInterval(() => {
      if (answered || socket.isPaused) socket.ping();
      else this.close();
      answered = false;
    }, PING_MS).unref();
    for (const event of ['pong', 'message']) socket.on(event, () => (answered = true));
    socket.on('error', () => this.close());
    socket.on('close', () => {
      clearInterval(pinging);
      stdout.end();
    });
  }

  static async open(
    api: ClusterApi,
    pod: string,
    container: string,
    signal: AbortSignal,
  ): Promise<RemoteShell> {
    const stdout = new PassThrough({ highWaterMark: FRAME_BYTES });
    const opening = new Exec(api.config)
      .exec(api.namespace, pod, container, ['sh', '-c', SERVER], stdout, null, new PassThrough(), false)
      .then((socket: Socket) => new RemoteShell(socket, stdout));
    const settled = new AbortController();
    try {
      const aborted = once(signal, 'abort', { signal: settled.signal }).then(() =>
        Promise.reject(new Error('aborted')),
      );
      const timedOut = (): Error => new Error('the node does not answer');
      const shell = await withTimeLimit(CONNECT_MS, Promise.race([opening, aborted]), timedOut);
      await shell.send(shell.marker, Buffer.from('\n'));
      return shell;
    } catch (error) {
      opening.then(
        (late) => late.close(),
        () => undefined,
      );
      // The client rejects with a WebSocket event, which is no Error.
      throw new ConnectionLost((error as { message?: string }).message ?? messageOf(error));
    } finally {
      settled.abort();
    }
  }

  /** One call at a time. After any error but `ScriptFailed`, the shell is closed. */
  async run<T>(script: string, { input, output }: ScriptStreams<T>): Promise<T> {
    if (script.includes('\0')) throw new Error('A script cannot hold a NUL character.');
    try {
      await this.send(this.marker, Buffer.from(`\n${script}\0`));
      if (input) await this.sendInput(input);
      const result = await output(this.untilMarker());
      const ending = (await buffer(this.untilMarker())).toString();
      if (ending.startsWith('0 ')) return result;
      throw new ScriptFailed(ending.replace(/^\d+ /, '').trim() || `status ${parseInt(ending)}`);
    } catch (error) {
      if (!(error instanceof ScriptFailed)) this.close();
      throw error;
    }
  }

  close(): void {
    this.socket.terminate();
  }

  private async sendInput(input: AsyncIterable<Buffer>): Promise<void> {
    let [frame, size]: [Buffer[], number] = [[], 0];
    const flush = async (): Promise<void> => {
      await this.send(Buffer.from(`${size}\n`), ...frame);
      [frame, size] = [[], 0];
    };
    for await (const chunk of input) {
      frame.push(chunk);
      size += chunk.length;
      if (size >= FRAME_BYTES) await flush();
    }
    if (size > 0) await flush();
    // An empty frame ends the input.
    await flush();
  }

  private send(...parts: Buffer[]): Promise<void> {
    return new Promise((resolve, reject) =>
      this.socket.send(Buffer.concat([STDIN, ...parts]), (error) =>
        error ? reject(new ConnectionLost(error.message)) : resolve(),
      ),
    );
  }

  private async *untilMarker(): AsyncGenerator<Buffer> {
    for (;;) {
      const at = this.unread.indexOf(this.marker);
      // Without a marker, the last bytes may be the start of one.
      const length = at >= 0 ? at : Math.max(this.unread.length - this.marker.length + 1, 0);
      const ready = this.unread.subarray(0, length);
      this.unread = this.unread.subarray(at >= 0 ? at + this.marker.length : length);
      if (ready.length > 0) yield ready;
      if (at >= 0) return;
      const next = await this.chunks.next().catch(() => undefined);
      if (!next || next.done) throw new ConnectionLost('the connection has ended');
      this.unread = Buffer.concat([this.unread, next.value]);
    }
  }
}

/** Makes any text one word of a script. */
export const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
