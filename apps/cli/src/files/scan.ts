import fs from 'node:fs/promises';
import path from 'node:path';
import type { LocalFile } from '@reprise/client';
import { joinPath } from '@reprise/domain';
import { codeOf } from '@reprise/platform';

export interface Scanned {
  files: Map<string, LocalFile>;
  folders: string[];
  bytes: number;
}

/** What to store: one folder's contents, or else each path under its own name. Links are followed. */
export async function scan(paths: string[]): Promise<Scanned> {
  const scanned: Scanned = { files: new Map(), folders: [], bytes: 0 };
  const taken = new Set<string>();

  const visit = async (source: string, as: string, above: string[]): Promise<void> => {
    const stat = await fs.stat(source).catch((error: unknown) => {
      throw codeOf(error) === 'ENOENT'
        ? new Error(
            `${source} does not exist, is a link that leads nowhere, or has a name that is not UTF-8.`,
          )
        : error;
    });
    if (stat.isFile()) {
      scanned.files.set(as || path.basename(source), { source, size: stat.size });
      scanned.bytes += stat.size;
      return;
    }
    if (!stat.isDirectory()) throw new Error(`${source} is neither a file nor a folder.`);
    const identity = `${stat.dev}:${stat.ino}`;
    if (above.includes(identity)) throw new Error(`${source} is a link to a folder that holds it.`);
    scanned.folders.push(as);
    for (const name of await fs.readdir(source))
      await visit(path.join(source, name), joinPath(as, name), [...above, identity]);
  };

  for (const source of paths) {
    const name = paths.length === 1 ? '' : path.basename(path.resolve(source));
    if (taken.has(name)) throw new Error(`Two of the paths are both called ${name}.`);
    taken.add(name);
    await visit(source, name, []);
  }
  return scanned;
}
