import fs from 'node:fs/promises';
import path from 'node:path';
import { codeOf, ifMissing, inParallel, messageOf, randomText } from '@reprise/platform';
import { writing } from './file-errors';

const RENAMES_AT_ONCE = 8;

/** Whether a name is that of the temporary folder of a download, which may be running or have been killed. */
export const isStagingFolder = (name: string): boolean => /^\.reprise-\w{10}\.part$/.test(name);

interface Entry {
  staged: string;
  target: string;
  isFolder: boolean;
  /** The staging folder, which also keeps the files that are replaced until every rename has succeeded. */
  folder: string;
}

/**
 * Files and folders that are written beside their targets, and then renamed: all of them or none.
 * Each folder that gets something has a staging folder of its own, because it may be a mount point.
 */
export class Staging {
  private readonly folders = new Map<string, string>();
  private readonly entries: Entry[] = [];
  private readonly undo: (() => Promise<void>)[] = [];
  private backups = 0;

  /** Gives the path at which to make the file or folder that is to become `target`. */
  async add(target: string, isFolder: boolean): Promise<string> {
    const parent = path.dirname(target);
    let folder = this.folders.get(parent);
    if (folder === undefined) {
      const made = (folder = path.join(parent, `.reprise-${randomText(10)}.part`));
      await writing(target, async () => {
        await fs.mkdir(made, 0o700);
        this.folders.set(parent, made);
        await fs.mkdir(path.join(made, 'new'));
      });
    }
    const staged = path.join(folder, 'new', path.basename(target));
    this.entries.push({ staged, target, isFolder, folder });
    return staged;
  }

  /** Renames everything to its target. If one rename fails, or `signal` aborts, the others are undone. */
  async commit(signal?: AbortSignal): Promise<void> {
    try {
      await inParallel(this.entries, RENAMES_AT_ONCE, async (entry) => {
        signal?.throwIfAborted();
        await this.move(entry);
      });
    } catch (error) {
      const failures: unknown[] = [];
      for (const step of this.undo.reverse())
        await step().catch((failure: unknown) => failures.push(failure));
      if (failures.length === 0) throw error;
      // The staging folders hold the only copy of some old files, so `remove` must leave them.
      this.folders.clear();
      throw new Error(
        `${messageOf(error)} Some changes could not be undone, and the old files are in folders named .reprise-*.part: ${messageOf(failures[0])}`,
      );
    }
  }

  async remove(): Promise<void> {
    await inParallel(this.folders.values(), RENAMES_AT_ONCE, (folder) =>
      fs.rm(folder, { recursive: true, force: true }),
    );
  }

  private move(entry: Entry): Promise<void> {
    return writing(entry.target, () => (entry.isFolder ? this.moveFolder(entry) : this.moveFile(entry)));
  }

  private async moveFolder({ staged, target, folder }: Entry): Promise<void> {
    try {
      await fs.rename(staged, target);
      this.undo.push(() => fs.rename(target, staged));
    } catch (error) {
      if (codeOf(error) !== 'ENOTEMPTY' && codeOf(error) !== 'EEXIST') throw error;
      // Another download has made this folder meanwhile.
      for (const child of await fs.readdir(staged, { withFileTypes: true })) {
        const [from, to] = [path.join(staged, child.name), path.join(target, child.name)];
        await this.move({ staged: from, target: to, isFolder: child.isDirectory(), folder });
      }
    }
  }

  private async moveFile({ staged, target, folder }: Entry): Promise<void> {
    const existing = await fs.lstat(target).catch(ifMissing);
    if (!existing || existing.isDirectory()) {
      await fs.rename(staged, target);
      return void this.undo.push(() => fs.unlink(target));
    }
    const backup = path.join(folder, `old-${this.backups++}-${path.basename(target).slice(0, 50)}`);
    // With a hard link the name is never missing. Some file systems have none.
    await fs.link(target, backup).catch(() => fs.rename(target, backup));
    this.undo.push(() => fs.rename(backup, target));
    await fs.rename(staged, target);
  }
}
