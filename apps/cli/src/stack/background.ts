import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { Api } from '@reprise/client';
import { sleep } from '@reprise/platform';
import { credentialsOf } from '../connection/connect';
import { signInLink } from '../console/link';
import { withCleanup } from '../terminal/interruption';
import { say } from '../terminal/output';
import type { StackMessage } from './background-main';
import { findStackProcess, logFile } from './data-dir';
import type { ReadyStack, StackOptions } from './run-stack';

/** `started` is false if another command started the stack. */
export type BackgroundStack = ReadyStack & { pid: number; started: boolean };

const POLL_MS = 100;
/** How long a stack that has written client.env may fail to answer. */
const ANSWER_MS = 15_000;

/** Returns once a stack is ready in the data directory: one that this call starts, or one that is there. */
export async function ensureInBackground(options: StackOptions): Promise<BackgroundStack> {
  for (;;) {
    const found = await findStackProcess(options.dataDir);
    const stack = found.is === 'running' ? await awaitOther(found.pid, options) : await start(options);
    if (stack) return stack;
  }
}

/** Undefined if another process took the data directory first. */
async function start(options: StackOptions): Promise<BackgroundStack | undefined> {
  fs.mkdirSync(options.dataDir, { recursive: true, mode: 0o700 });
  const log = fs.openSync(logFile(options.dataDir), 'a', 0o600);
  // A detached process has a session of its own, so the terminal's signals do not reach it.
  const child = fork(path.join(__dirname, 'background-main.js'), [JSON.stringify(options)], {
    detached: true,
    stdio: ['ignore', log, log, 'ipc'],
  });
  fs.closeSync(log);

  const stop = async (): Promise<void> => {
    if (child.kill('SIGTERM')) await once(child, 'exit');
  };
  const stack = await withCleanup(() => outcomeOf(child, options.dataDir), stop, ['SIGINT', 'SIGTERM']);
  if (child.connected) child.disconnect();
  child.unref();
  return stack;
}

function outcomeOf(child: ChildProcess, dataDir: string): Promise<BackgroundStack | undefined> {
  return new Promise((resolve, reject) => {
    let last: StackMessage | undefined;
    child.on('message', (message: StackMessage) => {
      last = message;
      if (message.type === 'progress') say(message.text);
      if (message.type === 'ready') resolve({ ...message.stack, pid: child.pid ?? 0, started: true });
    });
    child.once('error', reject).once('close', (code, signal) => {
      if (last?.type === 'taken') return resolve(undefined);
      const ending = `The stack ended with ${signal ?? `code ${code}`} before it was ready. Its log is ${logFile(dataDir)}`;
      reject(new Error(last?.type === 'failed' ? last.text : ending));
    });
  });
}

/** Waits for a stack that another command started. Undefined if its process ends first. */
async function awaitOther(
  pid: number,
  { dataDir, port }: StackOptions,
): Promise<BackgroundStack | undefined> {
  const running = `A stack is already running in ${dataDir} (process ${pid})`;
  let signal: AbortSignal | undefined;
  for (let polls = 0; ; polls++) {
    const found = await findStackProcess(dataDir);
    if (found.is !== 'running' || found.pid !== pid) return undefined;

    const credentials = credentialsOf({ source: 'data-dir', dataDir });
    if (credentials) {
      const { url, token } = credentials;
      signal ??= AbortSignal.timeout(ANSWER_MS);
      // For a moment, client.env may be one that a killed stack left, so a failure is not final.
      const link = await signInLink(new Api(url, token, { forMs: 0, signal })).catch((error: unknown) => {
        if (signal?.aborted)
          throw new Error(`${running}, but does not work. Try "reprise status".`, { cause: error });
      });
      if (link && port && Number(new URL(url).port || 80) !== port)
        throw new Error(`${running}, at ${url}. To move it to port ${port}, run "reprise down" first.`);
      if (link) return { url, link: link.url, pid, started: false };
    } else {
      signal = undefined;
      if (polls === 0) say(`waiting for process ${pid}, which is starting or stopping this stack`);
    }
    await sleep(POLL_MS);
  }
}
