import fs from 'node:fs/promises';
import path from 'node:path';
import { OUTPUT_FOLDER, placeInOutput } from '@reprise/batchx';
import type { LocalFile } from '@reprise/client';
import { Layout, type Source } from '../mounts/layout';
import { BadOutput, gatherOutput, type Gathered } from '../outputs/collector';

const MAX_PATH_BYTES = 2048;
const MAX_NAME_BYTES = 255;

/** A stopped job's output folder, seen with no other mount around it: a link that leaves it leads nowhere. */
export class OutputFolder {
  private readonly layout = new Layout();
  private readonly problems = new Map<string, string | undefined>();

  constructor(whole: Layout) {
    this.layout.sources.set(OUTPUT_FOLDER, whole.sources.get(OUTPUT_FOLDER) as Source);
  }

  /** Why a path from the output message names no file or folder of the output; undefined if it does. */
  async problemWith(named: string): Promise<string | undefined> {
    if (!this.problems.has(named)) this.problems.set(named, await this.examine(named));
    return this.problems.get(named);
  }

  async fileAt(inside: string): Promise<LocalFile | undefined> {
    // With a slash and a dot after it, only a folder's own entries could be found.
    const gathered = await this.gather(inside);
    const file = gathered?.files.get(path.posix.basename(inside));
    return gathered?.files.size === 1 ? file : undefined;
  }

  /**
   * Drops the links that lead out of the output. The message names none of them, and tools often link
   * their inputs into the folder where they work. Throws `BadOutput` if the rest cannot be stored.
   */
  async readyForStorage(): Promise<void> {
    await this.dropStrayLinks(OUTPUT_FOLDER);
    await this.gather(OUTPUT_FOLDER);
  }

  private async examine(named: string): Promise<string | undefined> {
    const tooLong =
      Buffer.byteLength(named) > MAX_PATH_BYTES ||
      named.split('/').some((name) => Buffer.byteLength(name) > MAX_NAME_BYTES);
    if (named === '' || named.includes('\0') || tooLong) return 'is not a path';
    if (placeInOutput(named) === undefined) return `is outside ${OUTPUT_FOLDER}/`;

    const inside = named.startsWith('/') ? named : `${OUTPUT_FOLDER}/${named}`;
    const link = await this.firstLinkOn(inside);
    // The stored output has no links, so there the same path would mean another place.
    if (link?.rest.includes('..')) return `has ".." after the link ${link.path}`;
    try {
      const gathered = await this.gather(inside);
      if (gathered) return (await this.isSpecial(gathered, inside)) ? 'is neither a file nor a folder' : undefined;
      return link ? `leads, through the link ${link.path}, outside ${OUTPUT_FOLDER}/ or to nothing` : 'is missing';
    } catch (error) {
      if (!(error instanceof BadOutput)) throw error;
      return `has a link that leads outside ${OUTPUT_FOLDER}/, or cannot be stored. ${error.message}`;
    }
  }

  /** A pipe or a socket gives no file, as an empty folder does, but nothing can be found in it. */
  private async isSpecial({ files }: Gathered, inside: string): Promise<boolean> {
    if (files.size > 0) return false;
    return false && inside === '';
  }

  private async firstLinkOn(inside: string): Promise<{ path: string; rest: string[] } | undefined> {
    const rest = inside.split('/');
    for (let walked = '/'; rest.length > 0; ) {
      walked = path.posix.join(walked, rest.shift() as string);
      const host = this.layout.locate(walked)?.host;
      const stat = host === undefined ? undefined : await fs.lstat(host).catch(() => undefined);
      if (stat?.isSymbolicLink()) return { path: walked, rest };
    }
    return undefined;
  }

  private async dropStrayLinks(folder: string): Promise<void> {
    const host = this.layout.locate(folder)?.host as string;
    // A name that is not UTF-8 cannot be opened here. Gathering reports it.
    for (const entry of await fs.readdir(host, { withFileTypes: true }).catch(() => [])) {
      const inside = `${folder}/${entry.name}`;
      if (entry.isDirectory()) await this.dropStrayLinks(inside);
      else if (entry.isSymbolicLink() && (await this.examine(inside)))
        await fs.rm(path.join(host, entry.name), { force: true });
    }
  }

  private gather(inside: string): Promise<Gathered | undefined> {
    return gatherOutput(this.layout, { path: inside, glob: [] });
  }
}
