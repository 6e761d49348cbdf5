import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { FileTree } from '@reprise/arvados';
import { unpack, type RemoteBlocks } from '@reprise/client';
import { digestOf } from '@reprise/domain';
import { Batcher, ifMissing, randomText, Settings } from '@reprise/platform';
import { Site } from '../site/site';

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
  private readonly turns = new Batcher<() => Promise<void>>(([task]) => (task as () => Promise<void>)(), 1);
  private readonly limit: number;

  constructor(
    private readonly site: Site,
    settings: Settings,
  ) {
    this.limit = settings.bytes('REPRISE_CACHE_BYTES', 20 * 2 ** 30);
  }

  /** Entries are not synced to disk, so none is trusted after the machine has restarted. */
  async onModuleInit(): Promise<void> {
    const bootFile = path.join(this.site.cache, BOOT_FILE);
    const bootedAt = Date.now() / 1000 - os.uptime();
    const sameBoot = Math.abs(Number(await fs.readFile(bootFile, 'utf8').catch(ifMissing)) - bootedAt) < 10;
    for (const name of await fs.readdir(this.site.cache)) {
      const [, key, bytes] = /^([0-9a-f]{32})-(\d+)$/.exec(name) ?? [];
      const folder = path.join(this.site.cache, name);
      if (key && sameBoot) this.entries.set(key, { folder, bytes: Number(bytes), users: 0 });
      else await fs.rm(folder, { recursive: true, force: true });
    }
    await fs.writeFile(bootFile, String(bootedAt));
  }

  /** A folder that holds `tree`, which is what `inner` names in the collection `hash`. */
  async acquire(hash: string, inner: string, tree: FileTree, blocks: RemoteBlocks): Promise<Cached> {
    const key = digestOf([hash, inner]).slice(0, 32);
    let entry!: Entry;
    await this.turns.add(key, async () => {
      entry = this.entries.get(key) ?? (await this.fill(key, tree, blocks));
      entry.users++;
      this.entries.delete(key);
      this.entries.set(key, entry);
    });
    return { folder: entry.folder, release: () => void entry.users-- };
  }

  /** Brings the cache within its limit, as far as entries that are not in use allow. */
  async trim(room = 0): Promise<void> {
    let total = [...this.entries.values()].reduce((sum, { bytes }) => sum + bytes, room);
    for (const [key, entry] of [...this.entries]) {
      if (total <= this.limit) return;
      if (entry.users > 0 || !this.entries.delete(key)) continue;
      total -= entry.bytes;
      // Renamed at once: a half-removed folder must not be taken for a whole one after a restart.
      const doomed = path.join(this.site.cache, `old-${randomText(12)}`);
      await this.turns.add(key, () => fs.rename(entry.folder, doomed));
      await fs.rm(doomed, { recursive: true, force: true });
    }
  }

  private async fill(key: string, tree: FileTree, blocks: RemoteBlocks): Promise<Entry> {
    const { bytes } = tree;
    const [draft, folder] = [`new-${randomText(12)}`, `${key}-${bytes}`].map((name) =>
      path.join(this.site.cache, name),
    ) as [string, string];
    await this.trim(bytes);
    try {
      // A manifest has no modes, so every file can be run, as in Arvados.
      await unpack(tree, draft, blocks, { mode: 0o755 });
      await fs.chmod(draft, 0o755);
      await fs.rename(draft, folder);
    } catch (error) {
      await fs.rm(draft, { recursive: true, force: true });
      throw error;
    }
    return { folder, bytes, users: 0 };
  }
}
