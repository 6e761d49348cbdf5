import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import path from 'node:path';
import { fileError, fileVersion, isStagingFolder, type LocalFile } from '@reprise/client';
import { joinPath } from '@reprise/domain';
import { codeOf } from '@reprise/platform';
import { IGNORE_FILE, IgnoreRules } from './ignore-rules';

export interface ScanOptions {
  /** An existing folder that the command will write to, which is left out. */
  output?: string;
  /** Patterns of gitignore's kind, for paths in the collection that are left out. */
  exclude?: string[];
  /** Files that the command passes as secrets, which must not be stored along with a folder. */
  secretFiles?: string[];
}

export interface Scanned {
  files: Map<string, LocalFile>;
  folders: string[];
  bytes: number;
  /** A warning for each entry that was left out. */
  warnings: string[];
}

const isWithin = (inner: string, folder: string): boolean =>
  inner === folder || inner.startsWith(folder.endsWith(path.sep) ? folder : folder + path.sep);

const identityOf = ({ dev, ino }: fs.Stats): string => `${dev}:${ino}`;

/** Undefined if there is nothing at the path, or at the end of its links. */
function statOf(source: string): fs.Stats | undefined {
  try {
    return fs.statSync(source);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ELOOP'].includes(codeOf(error) ?? '')) return undefined;
    throw fileError('read', source, error);
  }
}

function entriesIn(folder: string): fs.Dirent<Buffer>[] {
  try {
    return fs.readdirSync(folder, { encoding: 'buffer', withFileTypes: true });
  } catch (error) {
    throw fileError('read', folder, error);
  }
}

/** Not `path.join`, which would resolve a `..` that follows a link to the wrong folder. */
const childOf = (folder: string, name: string): string =>
  folder.endsWith(path.sep) ? folder + name : folder + path.sep + name;

/** Whether an entry is a folder, or a link to one. It does not throw, because the entry may turn out to be ignored. */
function leadsToFolder(entry: fs.Dirent<Buffer>, source: string): boolean {
  try {
    return entry.isSymbolicLink() ? fs.statSync(source).isDirectory() : entry.isDirectory();
  } catch {
    return false;
  }
}

function ignoreFileAmong(entries: fs.Dirent<Buffer>[], folder: string): string | undefined {
  const file = childOf(folder, IGNORE_FILE);
  const isListed = entries.some(({ name }) => name.toString() === IGNORE_FILE);
  return isListed && statOf(file)?.isFile() ? file : undefined;
}

/** Walks one of the paths that the user has named. It makes synchronous calls, which are several times as fast. */
class Walk {
  /** The real paths of the folders from the root down to the one that is being read. */
  private readonly ancestors: string[] = [];
  private readonly output: { identity: string; realPath: string; isInsideRoot: boolean } | undefined;
  private readonly secrets: Set<string>;

  constructor(
    private readonly scanned: Scanned,
    root: string,
    { output, secretFiles = [] }: ScanOptions,
  ) {
    this.secrets = new Set(secretFiles.flatMap((file) => statOf(file) ?? []).map(identityOf));
    if (output === undefined) return;
    const [realRoot, realPath] = [fs.realpathSync.native(root), fs.realpathSync.native(output)];
    if (realRoot === realPath)
      scanned.warnings.push(
        `${root} is both an input and the output folder, so the next run will have this run's output as input`,
      );
    if (isWithin(realRoot, realPath)) return;
    const isInsideRoot = isWithin(realPath, realRoot) || isWithin(path.resolve(output), path.resolve(root));
    this.output = { identity: identityOf(fs.statSync(output)), realPath, isInsideRoot };
  }

  add(source: string, as: string, stat: fs.Stats, rules: IgnoreRules): void {
    if (stat.isDirectory()) return this.addFolder(source, as, rules);
    this.scanned.files.set(as || path.basename(source), {
      source,
      size: stat.size,
      version: fileVersion(stat),
    });
    this.scanned.bytes += stat.size;
  }

  private addFolder(source: string, as: string, outerRules: IgnoreRules): void {
    const realPath = fs.realpathSync.native(source);
    if (this.ancestors.some((folder) => isWithin(folder, realPath)))
      throw new Error(`${source} is a link to a folder that holds it, so its contents would never end.`);
    this.ancestors.push(realPath);
    this.scanned.folders.push(as);
    const entries = entriesIn(source);
    const rules = outerRules.inside(as, ignoreFileAmong(entries, source));
    for (const entry of entries) {
      const name = entry.name.toString();
      const child = childOf(source, name);
      if (rules.ignores(joinPath(as, name), leadsToFolder(entry, child))) continue;
      if (!isUtf8(entry.name))
        throw new Error(`${child} has a name that is not UTF-8, which a collection cannot hold. Rename it.`);
      const stat = isStagingFolder(name) ? undefined : statOf(child);
      const reason = this.reasonToSkip(child, entry, stat);
      if (reason) this.scanned.warnings.push(`skipped ${child}: ${reason}`);
      else if (stat) this.add(child, joinPath(as, name), stat, rules);
      else throw new Error(`${child} was removed while it was being read.`);
    }
    this.ancestors.pop();
  }

  private reasonToSkip(
    source: string,
    entry: fs.Dirent<Buffer>,
    stat: fs.Stats | undefined,
  ): string | undefined {
    if (isStagingFolder(entry.name.toString())) return "it is a download's temporary folder";
    if (!stat) return entry.isSymbolicLink() ? 'it is a link that leads nowhere' : undefined;
    if (stat.isFIFO()) return 'it is a FIFO';
    if (stat.isSocket()) return 'it is a socket';
    if (!stat.isFile() && !stat.isDirectory()) return 'it is a device';
    if (this.secrets.has(identityOf(stat))) return 'it is a secret file';
    const { output } = this;
    if (identityOf(stat) === output?.identity) return 'it is the output folder';
    // If the output folder is outside the input, as /scratch may be, a link into it points at a real input.
    if (
      output?.isInsideRoot &&
      entry.isSymbolicLink() &&
      isWithin(fs.realpathSync.native(source), output.realPath)
    )
      return 'it is a link into the output folder';
    return undefined;
  }
}

/** What to store: one folder's contents, or else each path under its own name. Links are followed. */
export function scan(paths: string[], options: ScanOptions = {}): Scanned {
  const rules = IgnoreRules.excluding(options.exclude ?? []);
  const scanned: Scanned = { files: new Map(), folders: [], bytes: 0, warnings: [] };
  const taken = new Set<string>();
  for (const source of paths) {
    const name = paths.length === 1 ? '' : path.basename(path.resolve(source));
    if (taken.has(name)) throw new Error(`Two of the paths are both called ${name}.`);
    taken.add(name);
    const stat = statOf(source);
    if (!stat)
      throw new Error(
        `${source} does not exist, is a link that leads nowhere, or has a name that is not UTF-8.`,
      );
    if (name && rules.ignores(name, stat.isDirectory())) continue;
    if (!stat.isFile() && !stat.isDirectory()) throw new Error(`${source} is neither a file nor a folder.`);
    new Walk(scanned, source, options).add(source, name, stat, rules);
  }
  return scanned;
}
