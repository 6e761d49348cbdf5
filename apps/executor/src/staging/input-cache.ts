import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { unpack, type RemoteBlocks } from '@reprise/client';
import { digestOf } from '@reprise/domain';
import type { FileTree } from '@reprise/manifests';
import { ifMissing, randomText, Settings, awaitAll } from '@reprise/platform';
import { KeyedMutex } from '../concurrency/keyed-mutex';
import { setStagedTime, STAGED_TIME } from './files';
import { StagingArea } from './staging-area';

const BOOT_FILE = 'boot';

interface Entry {
  folder: string;
  bytes: number;
  users: number;
}

export interface Cached {
  folder: string;
  release(): void;
}

/** Inputs, staged once and mounted read-only by every container that needs them. The least recently used go first. */
@Injectable()
export class InputCache implements OnModuleInit {
  /** In the order of last use. */
  private readonly entries = new Map<string, Entry>();
  /** One task at a time for each entry. */
  private readonly entryLocks = new KeyedMutex();
  private readonly limit: number;
  /** The folders that were there at the start. A container that an earlier process left running may have one mounted. */
  private readonly inherited = new Set<string>();

  constructor(
    private readonly area: StagingArea,
    settings: Settings,
  ) {
    this.limit = settings.bytes('REPRISE_CACHE_BYTES', 20 * 2 ** 30);
  }

  /** Entries are not synced to disk, so none is trusted after the machine has restarted. */
  async onModuleInit(): Promise<void> {
    const bootFile = path.join(this.area.cache, BOOT_FILE);
    const bootedAt = Date.now() / 1000 - os.uptime();
    const sameBoot = Math.abs(Number(await fs.readFile(bootFile, 'utf8').catch(ifMissing)) - bootedAt) < 10;
    // A clock that was set looks like a restart, but a container that is still running proves that there was none.
    const trusted = sameBoot || (await this.mountedFolders()).size > 0;
    for (const name of await fs.readdir(this.area.cache)) {
      const [, key, bytes] = /^([0-9a-f]{32})-(\d+)$/.exec(name) ?? [];
      const folder = path.join(this.area.cache, name);
      if (key && trusted) this.entries.set(key, { folder, bytes: Number(bytes), users: 0 });
      else await fs.rm(folder, { recursive: true, force: true });
    }
    for (const { folder } of this.entries.values()) this.inherited.add(folder);
    await fs.writeFile(bootFile, String(bootedAt));
  }

  /** A folder that holds `tree`, which is what `inner` names in the collection `hash`. */
  async acquire(hash: string, inner: string, tree: FileTree, blocks: RemoteBlocks): Promise<Cached> {
    const key = digestOf([hash, inner, STAGED_TIME.getTime()]).slice(0, 32);
    // This is outside the entry's lock, because a trim waits for the locks of the entries that it removes.
    if (!this.entries.has(key)) await this.trim(tree.bytes);
    const entry = await this.entryLocks.run(key, async () => {
      const used = this.entries.get(key) ?? (await this.fill(key, tree, blocks));
      used.users++;
      this.entries.delete(key);
      this.entries.set(key, used);
      return used;
    });
    return { folder: entry.folder, release: () => void entry.users-- };
  }

  /** Brings the cache within its limit, as far as entries that are not in use allow. */
  async trim(room = 0): Promise<void> {
    const excess = (): number =>
      [...this.entries.values()].reduce((sum, { bytes }) => sum + bytes, room) - this.limit;
    if (excess() <= 0) return;
    const mounted = this.inherited.size > 0 ? await this.mountedFolders() : new Set<string>();
    for (const folder of this.inherited) if (!mounted.has(folder)) this.inherited.delete(folder);

    // Nothing is awaited while entries are chosen, so no other trim or job can come between.
    const removals: Promise<void>[] = [];
    let surplus = excess();
    for (const [key, entry] of this.entries) {
      if (surplus <= 0) break;
      if (entry.users > 0 || this.inherited.has(entry.folder)) continue;
      this.entries.delete(key);
      surplus -= entry.bytes;
      removals.push(this.remove(key, entry));
    }
    await awaitAll(removals);
  }

  /** The entry is renamed under its lock, and so before any new fill of the same key. */
  private async remove(key: string, { folder }: Entry): Promise<void> {
    // A half-removed folder must not be taken for a whole one after a restart.
    const removed = path.join(this.area.cache, `old-${randomText(12)}`);
    await this.entryLocks.run(key, () => fs.rename(folder, removed).catch(ifMissing));
    await fs.rm(removed, { recursive: true, force: true });
  }

  /** The entries' folders that running containers have mounted, whole or in part. */
  private async mountedFolders(): Promise<Set<string>> {
    const { cache, mountedPaths } = this.area;
    return new Set(
      (await mountedPaths())
        .filter((source) => source.startsWith(`${cache}/`))
        .map((source) => path.join(cache, path.relative(cache, source).replace(/\/.*/s, ''))),
    );
  }

  private async fill(key: string, tree: FileTree, blocks: RemoteBlocks): Promise<Entry> {
    const { bytes } = tree;
    const [draft, folder] = [`new-${randomText(12)}`, `${key}-${bytes}`].map((name) =>
      path.join(this.area.cache, name),
    ) as [string, string];
    try {
      // A manifest has no modes, so every file can be run, as in Arvados.
      await unpack(tree, draft, blocks, { mode: 0o755 });
      await fs.chmod(draft, 0o755);
      await setStagedTime(draft);
      await fs.rename(draft, folder);
    } catch (error) {
      await fs.rm(draft, { recursive: true, force: true });
      throw error;
    }
    return { folder, bytes, users: 0 };
  }
}
