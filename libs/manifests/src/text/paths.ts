import { invalid } from '@reprise/domain';

const MAX_NAME_BYTES = 255;

/** The names in a path, without the empty ones and `.`. */
export const namesInPath = (path: string): string[] =>
  path.split('/').filter((name) => name !== '' && name !== '.');

/** Why a client's path cannot name a file, if it cannot. */
export function pathFault(path: string): string | undefined {
  if (/\p{Surrogate}/u.test(path)) return 'holds half of a UTF-16 surrogate pair';
  if (path.includes('\0')) return 'must not hold a NUL character';
  const names = namesInPath(path);
  if (names.includes('..')) return 'must not have ".." in it';
  if (names.some((name) => Buffer.byteLength(name) > MAX_NAME_BYTES))
    return `has a name of more than ${MAX_NAME_BYTES} bytes`;
  return undefined;
}

/** The one spelling of a path inside a collection: relative, and empty for the root. */
export function relativePath(path = ''): string {
  const fault = pathFault(path);
  if (fault) throw invalid('path', fault);
  return namesInPath(path).join('/');
}
