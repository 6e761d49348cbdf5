import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { locateGit } from '@reprise/arvados';
import { digestOf } from '@reprise/domain';
import {
  Background,
  backoff,
  Batcher,
  cacheDir,
  codeOf,
  ifMissing,
  randomText,
  Settings,
  sleep,
} from '@reprise/platform';
import { Git, GitFailure, type GitOptions } from './git';

const MIN_IDLE_MS = 24 * 3600 * 1000;
const LOCK_ATTEMPTS = 6;

/** With a `*`, a HEAD that leads nowhere, as in many bare repositories, is no error. */
const REFSPECS = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*', '+HEAD*:refs/origin/HEAD*'];

/** A bare copy of each repository, so that only what is new is fetched. Any of them can be deleted. */
@Injectable()
export class Mirrors {
  private readonly root: string;
  private readonly options: Omit<GitOptions, 'transport'>;
  /** Requests that arrive together share one fetch. */
  private readonly fetches = new Batcher<Git>(([git], url) => this.fetchNow(git as Git, url));

  constructor(settings: Settings, background: Background) {
    this.root = path.resolve(
      settings.optional('REPRISE_GIT_DIR') ??
        path.join(settings.optional('REPRISE_BLOCKS_DIR') ?? cacheDir(settings.env), 'git'),
    );
    this.options = {
      env: settings.env,
      config: settings.optional('REPRISE_GIT_CONFIG'),
      seconds: settings.number('REPRISE_GIT_SECONDS', 300, 1),
      signal: background.signal,
    };
  }

  /** Opens the local copy without fetching. A new copy is empty. */
  async open(url: string): Promise<Git> {
    const options = { ...this.options, transport: locateGit(url, 'url').transport };
    const folder = path.join(this.root, `${digestOf(url).slice(0, 32)}.git`);
    const known = await fs.utimes(folder, new Date(), new Date()).then(() => true, ifMissing);
    if (!known) await this.create(folder, options);
    return new Git(folder, options);
  }

  /** Afterwards the copy has all that was pushed before this call. */
  fetch(git: Git, url: string): Promise<void> {
    return this.fetches.add(url, git);
  }

  /** Runs `use` with a temporary folder, for files that are on their way to the block store. */
  async withScratch<T>(use: (folder: string) => Promise<T>): Promise<T> {
    const folder = path.join(this.root, `scratch-${randomText(12)}`);
    await fs.mkdir(folder, { recursive: true, mode: 0o700 });
    try {
      return await use(folder);
    } finally {
      await fs.rm(folder, { recursive: true, force: true });
    }
  }

  /** Removes the copies and temporary folders that have been idle since `since`, and for at least a day. */
  async removeIdle(since: number): Promise<void> {
    for (const name of (await fs.readdir(this.root).catch(ifMissing)) ?? []) {
      if (!/^([0-9a-f]{32}\.git|scratch-\w{12})$/.test(name)) continue;
      const folder = path.join(this.root, name);
      const stat = await fs.stat(folder).catch(ifMissing);
      if (stat && stat.mtimeMs < Math.min(since, Date.now() - MIN_IDLE_MS)) await this.discard(folder);
    }
  }

  /** Moves a copy away before deleting it, so that a half-deleted copy is never used. */
  private discard(folder: string): Promise<void> {
    return this.withScratch((scratch) => fs.rename(folder, path.join(scratch, 'old')).catch(ifMissing));
  }

  private create(folder: string, options: GitOptions): Promise<void> {
    return this.withScratch(async (scratch) => {
      const draft = new Git(path.join(scratch, 'new'), options);
      await draft.text(['init', '--quiet', '--bare', '--template=']);
      await draft.text(['symbolic-ref', 'HEAD', 'refs/origin/HEAD']);
      await fs.rename(draft.folder, folder).catch((error: unknown) => {
        if (codeOf(error) !== 'ENOTEMPTY' && codeOf(error) !== 'EEXIST') throw error;
      });
    });
  }

  private async fetchNow(git: Git, url: string): Promise<void> {
    const flags = [
      '--quiet',
      '--prune',
      '--no-tags',
      '--no-recurse-submodules',
      '--no-write-fetch-head',
      '--update-shallow',
    ];
    for (let attempt = 1; ; attempt++) {
      try {
        await git.text(['fetch', ...flags, '--', url, ...REFSPECS]);
        return;
      } catch (error) {
        if (!(error instanceof GitFailure && /cannot lock ref|\.lock\b/.test(error.message))) throw error;
        // Another intake is fetching into the same copy, or one was killed while it did and left its lock.
        if (attempt > LOCK_ATTEMPTS) throw error;
        if (attempt < LOCK_ATTEMPTS) await sleep(backoff(attempt, 100));
        else await this.discard(git.folder).then(() => this.open(url));
      }
    }
  }
}
