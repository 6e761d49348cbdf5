/** Whether `path` is `folder` or lies inside it. Both are absolute and normal. */
export function isWithin(path: string, folder: string): boolean {
  // Thousands of mounts are compared with each other, so the cheapest test comes first.
  if (path.length <= folder.length) return path === folder;
  return (folder === '/' || path[folder.length] === '/') && path.startsWith(folder);
}

/** The part of `path` below `folder`, with no leading slash; empty when they are equal. */
export function relativeTo(path: string, folder: string): string {
  return path.slice(folder.length).replace(/^\//, '');
}

/** The deepest of `folders` that holds `path`. */
export function innermost(path: string, folders: Iterable<string>): string | undefined {
  let best: string | undefined;
  for (const folder of folders) {
    if (isWithin(path, folder) && folder.length > (best?.length ?? -1)) best = folder;
  }
  return best;
}

/** Joins relative paths, either of which may be empty. */
export const joinPath = (folder: string, name: string): string =>
  folder && name ? `${folder}/${name}` : folder || name;
