import type { Stats } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { OUTPUT_FOLDER, pathInOutput } from '@reprise/batchx';
import { BadOutput, requireStorable } from './collector';
import { Layout, type Source } from './layout';

const MAX_LINKS = 40;

/** What a path names, or why it names nothing in the output. */
export type Lookup = { host: string; stat: Stats } | { problem: string };

/** A stopped job's output folder, seen with no other mount around it. The host never follows a link in it. */
export class OutputFolder {
  private readonly layout = new Layout();
  private readonly lookups = new Map<string, Lookup>();

  constructor(whole: Layout) {
    this.layout.sources.set(OUTPUT_FOLDER, whole.sources.get(OUTPUT_FOLDER) as Source);
  }

  /** Looks up a path from the output message. A relative one starts at the output folder. */
  async find(named: string): Promise<Lookup> {
    const lookup = this.lookups.get(named) ?? (await this.examine(named));
    this.lookups.set(named, lookup);
    return lookup;
  }

  /**
   * Drops the links that lead to nothing in the output. The message names none of them, and tools often
   * link their inputs into the folder where they work. Says whether there were any, and throws
   * `BadOutput` if the rest cannot be stored.
   */
  async readyForStorage(): Promise<boolean> {
    const links = await this.linksIn(OUTPUT_FOLDER);
    let dropped = false;
    // A link to a folder is judged last, once the stray links in that folder are gone.
    for (const withFolders of [false, true]) {
      for (const link of links) {
        const target = await this.follow(link);
        const isFolder = target !== undefined && (await this.statOf(target))?.isDirectory() === true;
        if (isFolder !== withFolders || !('problem' in (await this.examine(link)))) continue;
        await fs.rm(this.hostOf(link), { force: true });
        dropped = true;
      }
    }
    this.lookups.clear();
    await requireStorable(this.layout, OUTPUT_FOLDER);
    return dropped;
  }

  private async examine(named: string): Promise<Lookup> {
    if (named === '') return { problem: 'is not a path' };
    const place = pathInOutput(named);
    if (place === undefined) return { problem: `is outside ${OUTPUT_FOLDER}/` };

    const real = await this.follow(named);
    if (real === undefined) return { problem: 'is a link that is part of a loop' };
    const host = this.layout.locate(real)?.host;
    if (host === undefined) return { problem: `leads outside ${OUTPUT_FOLDER}/ through a link` };
    // The stored output has no links, so there the path means what it spells.
    if (named.includes('..') && real !== (await this.follow(place)))
      return { problem: 'has ".." after a link' };
    const stat = await this.statOf(real);
    if (!stat) return { problem: 'is missing' };
    if (stat.isFile()) return { host, stat };
    if (!stat.isDirectory()) return { problem: 'is neither a file nor a folder' };
    try {
      await requireStorable(this.layout, real);
      return { host, stat };
    } catch (error) {
      if (!(error instanceof BadOutput)) throw error;
      return { problem: `must hold only what is in ${OUTPUT_FOLDER}/. ${error.message}` };
    }
  }

  /** Where a path leads in the container; undefined if its links never end. */
  private async follow(named: string): Promise<string | undefined> {
    let [real, steps, links] = [named.startsWith('/') ? '/' : OUTPUT_FOLDER, named.split('/'), 0];
    while (steps.length > 0 && links <= MAX_LINKS) {
      const next = path.posix.join(real, steps.shift() as string);
      if ((await this.statOf(next))?.isSymbolicLink()) {
        const destination = await fs.readlink(this.hostOf(next));
        [real, steps] = [destination.startsWith('/') ? '/' : real, [...destination.split('/'), ...steps]];
        links++;
      } else real = next;
    }
    return links > MAX_LINKS ? undefined : real;
  }

  private async linksIn(folder: string, links: string[] = []): Promise<string[]> {
    // A folder whose name is not UTF-8 cannot be opened here. Gathering reports it.
    for (const entry of await fs.readdir(this.hostOf(folder), { withFileTypes: true }).catch(() => [])) {
      if (entry.isDirectory()) await this.linksIn(`${folder}/${entry.name}`, links);
      else if (entry.isSymbolicLink()) links.push(`${folder}/${entry.name}`);
    }
    return links;
  }

  /** A name that cannot be looked up for any reason, such as its length, counts as missing. */
  private async statOf(real: string): Promise<Stats | undefined> {
    const host = this.layout.locate(real)?.host;
    return host === undefined ? undefined : fs.lstat(host).catch(() => undefined);
  }

  private hostOf(real: string): string {
    return this.layout.locate(real)?.host as string;
  }
}
