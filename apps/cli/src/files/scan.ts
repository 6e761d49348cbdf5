import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import path from 'node:path';
import { fileError, fileVersion, isStagingFolder, type LocalFile } from '@reprise/client';
import { joinPath } from '@reprise/domain';
import { codeOf } from '@reprise/platform';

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

/** Walks one of the paths that the user has named. It makes synchronous calls, which are several times as fast. */
class Walk {
  /** The real paths of the folders from the root down to the one that is being read. */
  private readonly ancestors: string[] = [];
  private readonly output: { identity: string; realPath: string; isInsideRoot: boolean } | undefined;

  constructor(
    private readonly scanned: Scanned,
    root: string,
    output: string | undefined,
  ) {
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

  add(source: string, as: string, stat: fs.Stats): void {
    if (stat.isDirectory()) return this.addFolder(source, as);
    this.scanned.files.set(as || path.basename(source), {
      source,
      size: stat.size,
      version: fileVersion(stat),
    });
    this.scanned.bytes += stat.size;
  }

  private addFolder(source: string, as: string): void {
    const realPath = fs.realpathSync.native(source);
    if (this.ancestors.some((folder) => isWithin(folder, realPath)))
      throw new Error(`${source} is a link to a folder that holds it, so its contents would never end.`);
    this.ancestors.push(realPath);
    this.scanned.folders.push(as);
    for (const entry of entriesIn(source)) {
      const name = entry.name.toString();
      // Not `path.join`, which would resolve a `..` that follows a link to the wrong folder.
      const child = source.endsWith(path.sep) ? source + name : source + path.sep + name;
      if (!isUtf8(entry.name))
        throw new Error(`${child} has a name that is not UTF-8, which a collection cannot hold. Rename it.`);
      const stat = isStagingFolder(name) ? undefined : statOf(child);
      const reason = this.reasonToSkip(child, entry, stat);
      if (reason) this.scanned.warnings.push(`skipped ${child}: ${reason}`);
      else if (stat) this.add(child, joinPath(as, name), stat);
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

/**
 * What to store: one folder's contents, or else each path under its own name. Links are followed.
 * `output` is an existing folder that the command will write to, and is left out.
 */
export function scan(paths: string[], output?: string): Scanned {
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
    if (!stat.isFile() && !stat.isDirectory()) throw new Error(`${source} is neither a file nor a folder.`);
    new Walk(scanned, source, output).add(source, name, stat);
  }
  return scanned;
}
