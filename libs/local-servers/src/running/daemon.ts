import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import fs from 'node:fs/promises';
import net from 'node:net';
import path from 'node:path';
import {
  codeOf,
  endRecordedProcess,
  messageOf,
  processIdentity,
  recordedProcess,
  sleep,
  type Environment,
  type Running,
} from '@reprise/platform';

const READY_TIMEOUT_MS = 90_000;

export interface Context {
  env: Environment;
  /** Tells the user what is being installed or started. */
  say: (message: string) => void;
  signal?: AbortSignal;
}

export interface ServerOptions extends Context {
  /** Holds the server's data, log and process id. */
  folder: string;
  password: string;
  /** Called after any server left by an earlier run has stopped and freed its port. */
  choosePort: () => Promise<number>;
}

export interface LocalServer extends Running {
  url: string;
  /** More lines for client.env. */
  clientEnv?: Record<string, string>;
  /** Rejects if the server ends before it is stopped. */
  failure: Promise<never>;
}

/** Below the ephemeral range, so that no connection takes a server's port by chance while the server is down. */
const NON_EPHEMERAL_PORTS = [20_000, 32_768] as const;

/** `preferred` if it is free on loopback, or else any port that is. */
export function freePort(preferred = 0): Promise<number> {
  const port = preferred || randomInt(...NON_EPHEMERAL_PORTS);
  return new Promise((resolve, reject) => {
    const probe = net.createServer();
    probe.once('error', (error) =>
      preferred || codeOf(error) === 'EADDRINUSE' ? resolve(freePort()) : reject(error),
    );
    probe.listen(port, '127.0.0.1', () => probe.close(() => resolve(port)));
  });
}

const processFile = (folder: string): string => path.join(folder, 'process');

/** A server in a process group of its own, so that Ctrl-C does not reach it before its clients have stopped. */
export class Daemon implements Running {
  private stopped = false;
  readonly failure: Promise<never>;

  private constructor(
    private readonly name: string,
    private readonly folder: string,
    exited: Promise<string>,
  ) {
    this.failure = exited.then(async (how) => {
      if (this.stopped) return new Promise<never>(() => undefined);
      const log = path.join(folder, 'server.log');
      const lines = (await fs.readFile(log, 'utf8')).trim().split('\n');
      const errorLine =
        lines.slice(-200).findLast((line) => /"s":"[EF]"|\[FTL\]|\[ERR\]|error while/.test(line)) ??
        lines.at(-1);
      throw new Error(`${name} ${how}. From ${log}:\n${errorLine?.slice(0, 600)}`);
    });
    this.failure.catch(() => undefined);
  }

  /** Ends the server that a killed process left running in `folder`, and says whether there was one. */
  static async clear(folder: string): Promise<boolean> {
    await fs.mkdir(folder, { recursive: true, mode: 0o700 });
    const wasRunning = (await recordedProcess(processFile(folder))) !== undefined;
    await endRecordedProcess(processFile(folder));
    return wasRunning;
  }

  static async start(
    name: string,
    folder: string,
    command: string,
    args: string[],
    env?: Environment,
  ): Promise<Daemon> {
    const logFile = path.join(folder, 'server.log');
    await fs.rename(logFile, `${logFile}.1`).catch(() => undefined);
    const log = await fs.open(logFile, 'a', 0o600);
    const child = spawn(command, args, { detached: true, stdio: ['ignore', log.fd, log.fd], env });
    const exited = new Promise<string>((resolve) => {
      child.once('exit', (code, signal) => resolve(`ended with ${signal ?? `code ${code}`}`));
      child.once('error', (error) => resolve(`could not be started: ${error.message}`));
    });
    child.unref();
    await fs.writeFile(processFile(folder), (child.pid && (await processIdentity(child.pid))) || '');
    await log.close();
    return new Daemon(name, folder, exited);
  }

  /** Repeats `attempt` until it succeeds. If the server exits or takes too long, this stops the server and throws. */
  async until<T>(attempt: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const deadline = Date.now() + READY_TIMEOUT_MS;
    try {
      for (;;) {
        try {
          return await attempt();
        } catch (error) {
          if (Date.now() > deadline)
            throw new Error(`${this.name} did not become ready: ${messageOf(error)}`, { cause: error });
        }
        if (signal?.aborted) throw new Error(`Interrupted while ${this.name} was starting.`);
        await Promise.race([sleep(50), this.failure]);
      }
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  stop(): Promise<void> {
    this.stopped = true;
    return endRecordedProcess(processFile(this.folder));
  }
}

/** Resolves if something on loopback accepts a connection at `port`. */
export function checkPortOpen(port: number): Promise<void> {
  return new Promise((resolve, reject) => {
    const socket = net.connect(port, '127.0.0.1', () => resolve(void socket.destroy())).once('error', reject);
  });
}
