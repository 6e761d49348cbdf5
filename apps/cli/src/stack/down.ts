import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { endProcess, ifMissing, LockHeldError, ProcessLock, shutdownSignal } from '@reprise/platform';
import { clientEnvFile } from '../connection/client-env';
import type { CommonOptions } from '../terminal/options';
import { printJson, say } from '../terminal/output';
import { dataDirOf, findStackProcess, lockFile } from './data-dir';

export type DownOptions = CommonOptions & { timeout: number };

interface Outcome {
  data_dir: string;
  found: 'running' | 'killed' | 'absent';
  /** The stack did not stop in time, and got SIGKILL. */
  forced: boolean;
  /** The servers that had outlived the stack's process. */
  servers_stopped: string[];
}

/** By their folders in the data directory, in the order in which a stack stops them. */
const SERVERS = { nats: 'NATS', mongodb: 'MongoDB' };

export async function down(options: DownOptions): Promise<void> {
  const dataDir = dataDirOf(options);
  const report = (message: string): void => void (options.json || say(message));
  const stack = await findStackProcess(dataDir);
  const identity = await fs.readFile(lockFile(dataDir), 'utf8').catch(ifMissing);
  const outcome: Outcome = { data_dir: dataDir, found: stack.is, forced: false, servers_stopped: [] };

  if (stack.is === 'running') {
    report(`stopping the stack in ${dataDir} (process ${stack.pid})`);
    outcome.forced = (await endProcess(identity, options.timeout * 1000)) === 'killed';
    if (outcome.forced) report(`it had not stopped after ${options.timeout} s, and was killed`);
  } else if (stack.is === 'killed') report(`the stack in ${dataDir} was killed, or its machine went down`);
  else report(`no stack is running in ${dataDir}`);

  if ((await findStackProcess(dataDir)).is === 'killed') {
    const servers = await clearLeftovers(dataDir, identity);
    outcome.servers_stopped = servers ?? [];
    if (!servers) report('another "reprise up" or "reprise down" is ending the servers that it left');
    else if (servers.length === 0) report('it left no server running');
    else report(`stopped the servers that it left: ${servers.join(', ')}`);
    report('the next "reprise up" takes over any containers that it left');
  } else if (stack.is === 'running') report('stopped');
  if (options.json) printJson(outcome);
}

/**
 * Does what the killed process had yet to do, and returns the names of the servers that were still running.
 * Undefined if another command has taken the data directory, and so the job.
 */
async function clearLeftovers(dataDir: string, identity: string | undefined): Promise<string[] | undefined> {
  // A second `down` signals whoever holds the lock. Ignore that, and finish.
  shutdownSignal();
  let lock: ProcessLock;
  try {
    lock = await ProcessLock.take(lockFile(dataDir), 'Another command has the data directory');
  } catch (error) {
    if (error instanceof LockHeldError) return undefined;
    throw error;
  }

  // After a failure the lock stays, so that the next `down` tries again.
  const { Daemon, releaseDockerOf } = await import('@reprise/local-servers');
  const stopped: string[] = [];
  await fs.rm(clientEnvFile(dataDir), { force: true });
  for (const [folder, name] of Object.entries(SERVERS)) {
    const place = path.join(dataDir, folder);
    if (existsSync(place) && (await Daemon.clear(place))) stopped.push(name);
  }
  if (identity && (await releaseDockerOf(identity))) stopped.push('Docker');
  await lock.stop();
  return stopped;
}
