import fs from 'node:fs';
import path from 'node:path';
import { globSync, hasMagic, unescape, type Path } from 'glob';
import { fileError, isStagingFolder } from '@reprise/client';
import { isWithin } from '@reprise/domain';
import { sortPaths } from '@reprise/manifests';
import { codeOf } from '@reprise/platform';
import type { Locations } from './locations';

/** What a pattern matches, by a shell's rules, sorted by code point. Results of earlier runs never match. */
export function matchPattern(pattern: string, locations: Locations): string[] {
  const excluded = excludedFolders(pattern, locations);
  const isIgnored = (entry: Path): boolean =>
    isStagingFolder(entry.name) ||
    excluded.some((folder) => isWithin(entry.realpathSync()?.fullpath() ?? '', folder));

  // The library passes over a folder that it cannot read, which would silently drop items.
  let failure: unknown;
  const readdirSync = (folder: string, options: { withFileTypes: true }): fs.Dirent[] => {
    try {
      return fs.readdirSync(folder, options);
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '')) failure ??= fileError('read', folder, error);
      throw error;
    }
  };
  const matches = globSync(pattern, {
    cwd: locations.base,
    nocase: false,
    ignore: { ignored: isIgnored, childrenIgnored: isIgnored },
    fs: { readdirSync },
  });
  if (failure) throw failure as Error;

  // The library lets every link match a final slash, also a link to a file.
  const isFolder = (match: string): boolean =>
    fs.statSync(path.resolve(locations.base, match), { throwIfNoEntry: false })?.isDirectory() === true;
  return sortPaths(pattern.endsWith('/') ? matches.filter(isFolder) : matches);
}

/** The output folder. If the pattern starts inside it, as with `--output .`, then only the results in it. */
function excludedFolders(pattern: string, { base, output, results }: Locations): string[] {
  if (output === undefined) return [];
  const parts = pattern.split('/');
  const fixed = parts.slice(
    0,
    parts.findIndex((part) => hasMagic(part, { magicalBraces: true })),
  );
  const start = path.resolve(base, unescape(fixed.map((part) => `${part}/`).join('')));
  return fs.existsSync(start) && isWithin(fs.realpathSync.native(start), output) ? results : [output];
}
