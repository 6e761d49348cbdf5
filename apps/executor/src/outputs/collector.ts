import type { Stats } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { FileTree, parentOf } from '@reprise/arvados';
import type { LocalFile } from '@reprise/client';
import { describeLimit, isWithin, joinPath } from '@reprise/domain';
import { codeOf } from '@reprise/platform';
import type { Layout } from '../mounts/layout';
import { globMatcher } from './glob';
import type { OutputLimits } from './limits';

const MAX_LINKS = 40;

/** A fault in what the container left, and none of the executor's. */
export class BadOutput extends Error {}

export interface Gathered {
  /** The folders, and the files that are in collections already. */
  tree: FileTree;
  /** The files that are still to be stored. */
  files: Map<string, LocalFile>;
}

/** Finds what is at a container's output path. Call it only once the container has stopped. */
export async function gatherOutput(
  layout: Layout,
  output: { path: string; glob: string[] },
  limits?: OutputLimits,
): Promise<Gathered | undefined> {
  const collector = new Collector(layout, output.glob, limits);
  const root = await collector.resolve(output.path);
  const kind = await collector.kindOf(root);
  if (!kind) return undefined;
  await collector.take(
    output.path,
    kind === 'file' ? path.posix.basename(output.path) : '',
    output.glob.length === 0,
    [],
  );
  return collector;
}

/** Links are followed in the container's view of its mounts, one name at a time, and never by the host. */
class Collector implements Gathered {
  readonly tree = new FileTree();
  readonly files = new Map<string, LocalFile>();
  private readonly matches: (path: string) => boolean;
  private readonly stats = new Map<string, Stats | undefined>();
  private readonly found = { bytes: 0, entries: 0 };

  constructor(
    private readonly layout: Layout,
    glob: string[],
    private readonly limits?: OutputLimits,
  ) {
    this.matches = glob.length > 0 ? globMatcher(glob) : () => true;
  }

  /** Adds `inside` to the output as `as`. `kept` is whether a folder above it has matched the globs. */
  async take(inside: string, as: string, kept: boolean, above: string[], from = '/'): Promise<void> {
    kept ||= as !== '' && this.matches(as);
    let real: string;
    try {
      real = await this.resolve(inside, from);
      const link = path.posix.resolve(from, inside);
      if (above.includes(real))
        throw new BadOutput(`The link ${link} leads back to ${real}, which holds it.`);
      if (this.layout.locate(real)?.withheld) return;
      if (!(await this.kindOf(real)))
        throw new BadOutput(`The link ${link} leads to ${real}, which is not there or not in a mount.`);
      if (this.isDiscarded(real, above[0] ?? real))
        throw new BadOutput(`The link ${link} leads to ${real}, in a mount that is discarded at the end.`);
    } catch (error) {
      // Nobody asked for it, so it does not matter where it leads.
      if (!kept && error instanceof BadOutput) return;
      throw error;
    }

    const { host = '', stored } = this.layout.locate(real) ?? {};
    if (stored) return this.graft(stored.tree, stored.path, as, kept);
    const stat = (await this.stat(host)) as Stats;
    if (stat.isFile() && kept) {
      this.count('bytes', stat.size);
      this.tree.addFolder(parentOf(as));
      this.files.set(as, { source: host, size: stat.size });
    } else if (stat.isDirectory()) {
      if (kept) this.tree.addFolder(as);
      const names = await namesIn(host, real);
      this.count('entries', names.length);
      for (const name of names) await this.take(name, joinPath(as, name), kept, [...above, real], real);
    }
  }

  /** The path with no link in it that `inside` leads to, starting from `from`, which has none. */
  async resolve(inside: string, from = '/'): Promise<string> {
    const rest = inside.split('/');
    let real = inside.startsWith('/') ? '/' : from;
    for (let links = 0; rest.length > 0;) {
      const next = path.posix.join(real, rest.shift() as string);
      const source = this.layout.locate(next);
      const isLink = source?.host && !source.stored && (await this.stat(source.host))?.isSymbolicLink();
      if (!isLink) {
        real = next;
        continue;
      }
      if (++links > MAX_LINKS) throw new BadOutput(`The link ${next} is part of a loop.`);
      const destination = await fs.readlink(source.host as string);
      rest.unshift(...destination.split('/'));
      if (destination.startsWith('/')) real = '/';
    }
    return real;
  }

  async kindOf(real: string): Promise<'file' | 'folder' | 'special' | undefined> {
    const { host, stored } = this.layout.locate(real) ?? {};
    if (stored) return stored.tree.kindOf(stored.path);
    const stat = host === undefined ? undefined : await this.stat(host);
    return stat && (stat.isFile() ? 'file' : stat.isDirectory() ? 'folder' : 'special');
  }

  private count(what: keyof OutputLimits, amount: number): void {
    const limit = this.limits?.[what];
    if (limit && (this.found[what] += amount) > limit.most)
      throw new BadOutput(`The output has more than ${describeLimit(limit)}.`);
  }

  private graft(source: FileTree, from: string, as: string, kept: boolean): void {
    if (kept) return void this.tree.graft(source, from, as);
    const all = new FileTree().graft(source, from, as);
    const wanted = (inner: string): boolean =>
      inner !== '' && (this.matches(inner) || wanted(parentOf(inner)));
    for (const folder of all.folders) if (wanted(folder)) this.tree.addFolder(folder);
    for (const [file, segments] of all.files) if (wanted(file)) this.tree.append(file, segments);
  }

  /** Whether `real` is in a writable mount that has no part in the output at `root`. */
  private isDiscarded(real: string, root: string): boolean {
    const source = this.layout.locate(real);
    if (!source?.writable) return false;
    return source.target !== this.layout.locate(root)?.target && !isWithin(source.target, root);
  }

  private async stat(host: string): Promise<Stats | undefined> {
    if (!this.stats.has(host)) {
      const absent = (error: unknown): undefined => {
        if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
        throw error;
      };
      this.stats.set(host, await fs.lstat(host).catch(absent));
    }
    return this.stats.get(host);
  }
}

async function namesIn(host: string, real: string): Promise<string[]> {
  return (await fs.readdir(host, { encoding: 'buffer' })).map((bytes) => {
    const name = bytes.toString();
    if (!Buffer.from(name).equals(bytes)) throw new BadOutput(`The name of ${real}/${name} is not UTF-8.`);
    return name;
  });
}
