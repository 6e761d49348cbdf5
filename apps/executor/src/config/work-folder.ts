import { execFile } from 'node:child_process';
import fs from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { uuidOf } from '@reprise/domain';
import {
  ifMissing,
  ProcessLock,
  randomText,
  writeAtomically,
  type Running,
  type Settings,
} from '@reprise/platform';

export const workFolderOf = (settings: Settings): string =>
  settings.required('REPRISE_WORK_DIR', "a folder of this executor's own, which its Docker engine can mount");

/** The folder that one executor process has to itself. It holds a lasting id, and a folder for each job. */
export class WorkFolder implements Running {
  readonly jobs: string;

  private constructor(
    /** Labels what a runtime makes for this folder's jobs. An executor with no credential is also known by it. */
    readonly uuid: string,
    readonly root: string,
    private readonly lock: ProcessLock,
  ) {
    this.jobs = path.join(root, 'jobs');
  }

  /** @param newUuid The id to give a folder that has none yet. By default it is random. */
  static async open(settings: Settings, newUuid?: string): Promise<WorkFolder> {
    const given = workFolderOf(settings);
    // What containers write is open to all users, so this folder's mode is what keeps the host's other users out.
    await fs.mkdir(given, { recursive: true });
    await fs.chmod(given, 0o700);
    const root = await fs.realpath(given);
    const lock = await ProcessLock.take(path.join(root, 'lock'), `Another executor is using ${root}`);

    const idFile = path.join(root, 'id');
    const known = await fs.readFile(idFile, 'utf8').catch(ifMissing);
    const uuid = known ?? newUuid ?? uuidOf(settings.cluster, 'executor', randomText(15));
    if (!known) await writeAtomically(idFile, uuid);

    const folder = new WorkFolder(uuid, root, lock);
    await fs.mkdir(folder.jobs, { recursive: true });
    return folder;
  }

  /** Holds a job's log. A runtime on this host may keep the job's mounts there too. */
  jobFolder(name: string): string {
    return path.join(this.jobs, name);
  }

  async jobNames(): Promise<string[]> {
    return (await fs.readdir(this.jobs).catch(ifMissing)) ?? [];
  }

  stop(): Promise<void> {
    return this.lock.stop();
  }
}

/** Removes a folder that a container has written to. Node cannot remove a tree that is deeper than the longest path. */
export async function removeTree(folder: string): Promise<void> {
  await fs
    .rm(folder, { recursive: true, force: true })
    .catch(() => promisify(execFile)('rm', ['-rf', '--', folder]));
}

export const exists = async (file: string): Promise<boolean> =>
  (await fs.lstat(file).catch(ifMissing)) !== undefined;
