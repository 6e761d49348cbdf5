import { invalid, isHash, kindOf } from '@reprise/domain';
import { expected } from '@reprise/schema';

/** Where a `src_file`, a TARBALL or a keytab is. */
export type Location =
  | { store: 'collection'; collection: string; path: string }
  /** With no scheme, a path is in Hadoop's default file system. A relative path starts at the user's home. */
  | { store: 'hdfs'; path: string }
  | { store: 'host'; path: string }
  | { store: 'other'; scheme: string };

export function locationOf(uri: string, field: string): Location {
  const [, scheme, path = uri] =
    /^([a-z][a-z0-9+.-]*):(?:\/\/[^/]*)?(.*)$/is.exec(uri.replace(/^keep:\/*/, 'keep:')) ?? [];
  const parts = path.split('/').filter((part) => part !== '' && part !== '.');
  if (parts.length === 0 || parts.includes('..'))
    throw invalid(field, expected('the path of a file, with no ".."', uri));

  const [first = '', ...rest] = parts;
  const inCollection = isHash(first) || kindOf(first) === 'collection';
  switch (scheme?.toLowerCase() ?? (inCollection ? 'keep' : undefined)) {
    case 'keep':
      if (!inCollection || rest.length === 0)
        throw invalid(field, expected("a collection's UUID or hash, and then a path in it", uri));
      return { store: 'collection', collection: first, path: rest.join('/') };
    case 'file':
      return { store: 'host', path: `/${parts.join('/')}` };
    case 'hdfs':
    case 'webhdfs':
    case undefined:
      return { store: 'hdfs', path: `${path.startsWith('/') ? '/' : ''}${parts.join('/')}` };
    default:
      return { store: 'other', scheme: scheme ?? '' };
  }
}
