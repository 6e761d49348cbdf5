import type { Stats } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import type { LocalFile } from '@reprise/client';
import { describeLimit, isWithin, joinPath, relativeTo } from '@reprise/domain';
import { FileTree, parentOf } from '@reprise/manifests';
import { codeOf } from '@reprise/platform';
import { globMatcher } from './glob';
import { inodeOf, type Layout } from './layout';
import type { OutputLimits } from './limits';

const MAX_LINKS = 40;
/** The message about entries that cannot be stored is kept in the container's record. */
const MAX_PROBLEMS_LISTED = 10;
const MAX_PROBLEM_LENGTH = 500;

/** A fault in what the container left. The executor is not to blame. */
export class BadOutput extends Error {}

/** The output as a whole is over a limit, so no part of it is stored. */
class TooMuchOutput extends Error {}

export interface Gathered {
  /** The folders, and the files that are in collections already. */
  tree: FileTree;
  /** The files that are still to be stored. */
  files: Map<string, LocalFile>;
  /** The files in writable mounts that anyone may run, by their paths in the output. */
  executables: string[];
  /** FIFOs, sockets and devices, by their paths in the container. They hold no bytes, and are left out. */
  special: string[];
  /** Names the entries that cannot be stored. The other members then describe the rest of the output. */
  problem?: string;
}

/** Finds what is at a container's output path; undefined if nothing is. Call it only once the container has stopped. */
export async function gatherOutput(
  layout: Layout,
  output: { path: string; glob: string[] },
  limits?: OutputLimits,
): Promise<Gathered | undefined> {
  try {
    return await new Collector(layout, output.glob, limits).gather(output.path);
  } catch (error) {
    if (!(error instanceof TooMuchOutput)) throw error;
    return { tree: new FileTree(), files: new Map(), executables: [], special: [], problem: error.message };
  }
}

/** Throws `BadOutput` unless all that is at `inside` can be stored. */
export async function requireStorable(layout: Layout, inside: string): Promise<void> {
  const problem = (await gatherOutput(layout, { path: inside, glob: [] }))?.problem;
  if (problem) throw new BadOutput(problem);
}

/** Links are followed in the container's view of its mounts, one name at a time, and never by the host. */
class Collector {
  private readonly tree = new FileTree();
  private readonly files = new Map<string, LocalFile>();
  private readonly executables: string[] = [];
  private readonly special: string[] = [];
  private readonly problems = new Set<string>();
  private readonly matches: (path: string) => boolean;
  private readonly stats = new Map<string, Stats | undefined>();
  private readonly found = { bytes: 0, entries: 0 };
  /** The mounts whose mount points are no longer at their targets, by the inodes of those mount points. */
  private readonly moved = new Map<string, string>();

  constructor(
    private readonly layout: Layout,
    private readonly glob: string[],
    private readonly limits?: OutputLimits,
  ) {
    this.matches = glob.length > 0 ? globMatcher(glob) : () => true;
  }

  async gather(outputPath: string): Promise<Gathered | undefined> {
    await this.findMovedMounts();
    const moved = [...this.moved.values()].filter(
      (target) => target !== outputPath && isWithin(target, outputPath),
    );
    let isThere = true;
    await this.attempt(outputPath, true, async () => {
      const root = await this.resolve(outputPath);
      const kind = await this.kindOf(root);
      // A link that leads nowhere is not the same as no output: it is reported.
      isThere = kind !== undefined || root !== outputPath;
      const as = kind === 'file' ? path.posix.basename(outputPath) : '';
      if (isThere) await this.take(outputPath, as, this.glob.length === 0 || !kind, []);
    });
    for (const target of moved.sort()) await this.takeMovedMount(target, outputPath);
    if (!isThere && moved.length === 0) return undefined;
    const { tree, files, executables, special } = this;
    return { tree, files, executables: executables.sort(), special, problem: this.summary() };
  }

  /** Adds `inside` to the output as `as`. `kept` is whether a folder above it has matched the globs. */
  private take(inside: string, as: string, kept: boolean, above: string[], from = '/'): Promise<void> {
    kept ||= as !== '' && this.matches(as);
    const entry = path.posix.resolve(from, inside);
    return this.attempt(entry, kept, async () => {
      const real = await this.resolve(inside, from);
      if (above.includes(real))
        throw new BadOutput(`The link ${entry} leads back to ${real}, which holds it.`);
      const { host = '', stored, withheld, writable } = this.layout.locate(real) ?? {};
      if (withheld) return;
      if (!(await this.kindOf(real)))
        throw new BadOutput(`The link ${entry} leads to ${real}, which is not there or not in a mount.`);
      if (this.isDiscarded(real, above[0] ?? real))
        throw new BadOutput(`The link ${entry} leads to ${real}, in a mount that is discarded at the end.`);
      if (stored) return this.graft(stored.tree, stored.path, as, kept, real !== entry);

      const stat = (await this.stat(host)) as Stats;
      if (this.moved.has(inodeOf(stat))) {
        if (real !== entry)
          throw new BadOutput(`The link ${entry} leads to ${real}, a mount that was moved.`);
      } else if (stat.isDirectory()) await this.takeFolder(host, real, as, kept, above);
      else if (kept && !stat.isFile()) this.special.push(entry);
      else if (kept) {
        this.count('bytes', stat.size);
        this.tree.addFolder(parentOf(as));
        this.files.set(as, { source: host, size: stat.size });
        if (writable && stat.mode & 0o111) this.executables.push(as);
      }
    });
  }

  private async takeFolder(
    host: string,
    real: string,
    as: string,
    kept: boolean,
    above: string[],
  ): Promise<void> {
    if (kept) this.tree.addFolder(as);
    const names = await fs.readdir(host, { encoding: 'buffer' });
    this.count('entries', names.length);
    const movedTargets = new Set(this.moved.values());
    for (const bytes of names) {
      const name = bytes.toString();
      const [inner, innerAs] = [path.posix.join(real, name), joinPath(as, name)];
      if (!Buffer.from(name).equals(bytes)) {
        const mayMatch = async (): Promise<boolean> =>
          this.matches(innerAs) ||
          (await fs.lstat(Buffer.concat([Buffer.from(`${host}/`), bytes]))).isDirectory();
        if (kept || (await mayMatch())) this.problems.add(`The name of ${inner} is not UTF-8.`);
      } else if (!movedTargets.has(inner)) await this.take(name, innerAs, kept, [...above, real], real);
      else if (await holdsData(path.join(host, name))) this.problems.add(displaced(inner));
    }
  }

  /** A mount is in the output at its target, also if the container has renamed a folder above it. */
  private async takeMovedMount(target: string, outputPath: string): Promise<void> {
    const as = relativeTo(target, outputPath);
    const lineage: string[] = [];
    for (let at = as; at !== ''; at = parentOf(at)) lineage.push(at);
    const isTaken = (at: string): boolean => this.files.has(at) || this.tree.files.has(at);
    const { withheld } = this.layout.locate(target) ?? {};
    if (withheld) return;
    if (lineage.some(isTaken) || this.tree.folders.has(as)) this.problems.add(displaced(target));
    else
      await this.take(
        path.posix.basename(target),
        as,
        lineage.some((at) => this.matches(at)),
        [outputPath],
        path.posix.dirname(target),
      );
  }

  private async findMovedMounts(): Promise<void> {
    for (const [target, inode] of this.layout.mountPoints) {
      const parent = path.posix.dirname(target);
      const isPlain = (await this.resolve(parent).catch(() => undefined)) === parent;
      const host = isPlain ? this.layout.locate(parent)?.host : undefined;
      const point = host && (await this.stat(path.join(host, path.posix.basename(target))));
      if (!point || inodeOf(point) !== inode) this.moved.set(inode, target);
    }
  }

  /** Runs a step for one entry. If the entry cannot be stored and is `wanted`, records why, and goes on. */
  private async attempt(entry: string, wanted: boolean, step: () => Promise<void>): Promise<void> {
    try {
      await step();
    } catch (error) {
      // A glob could match something further down, so a path that is too long always counts.
      if (codeOf(error) === 'ENAMETOOLONG') this.problems.add(`A path is too long to be read: ${entry}.`);
      else if (!(error instanceof BadOutput)) throw error;
      else if (wanted) this.problems.add(error.message);
    }
  }

  private summary(): string | undefined {
    const listed = [...this.problems]
      .slice(0, MAX_PROBLEMS_LISTED)
      .map((problem) => (problem.length > MAX_PROBLEM_LENGTH ? shortened(problem) : problem));
    const unlisted = this.problems.size - listed.length;
    if (unlisted > 0) listed.push(`${unlisted} more entries cannot be stored.`);
    return listed.length > 0 ? listed.join(' ') : undefined;
  }

  /** The path with no link in it that `inside` leads to, starting from `from`, which has none. */
  private async resolve(inside: string, from = '/'): Promise<string> {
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

  private async kindOf(real: string): Promise<'file' | 'folder' | 'special' | undefined> {
    const { host, stored } = this.layout.locate(real) ?? {};
    if (stored) return stored.tree.kindOf(stored.path);
    const stat = host === undefined ? undefined : await this.stat(host);
    return stat && (stat.isFile() ? 'file' : stat.isDirectory() ? 'folder' : 'special');
  }

  private count(what: keyof OutputLimits, amount: number): void {
    const limit = this.limits?.[what];
    if (limit && (this.found[what] += amount) > limit.most)
      throw new TooMuchOutput(`The output has more than ${describeLimit(limit)}.`);
  }

  private graft(source: FileTree, from: string, as: string, kept: boolean, linked: boolean): void {
    const all = new FileTree().graft(source, from, as);
    // Many links to one large collection would otherwise make an output of any size.
    if (linked && source.kindOf(from) === 'folder') this.count('entries', all.files.size);
    if (kept) return void this.tree.graft(all, '', '');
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

const displaced = (target: string): string =>
  `The mount at ${target} was moved, and something else was put in its place.`;

/** Cut as bytes, so that no half of a character is left. */
const shortened = (text: string): string => `${Buffer.from(text).toString('utf8', 0, MAX_PROBLEM_LENGTH)}…`;

async function holdsData(host: string): Promise<boolean> {
  return !(await fs.lstat(host)).isDirectory() || (await fs.readdir(host)).length > 0;
}
