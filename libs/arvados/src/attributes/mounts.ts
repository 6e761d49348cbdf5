import {
  expected,
  fields,
  filledText,
  flag,
  integer,
  invalid,
  isObject,
  json,
  mapOf,
  member,
  oneOf,
  plainText,
  STREAMS,
  text,
  type CollectionMount,
  type FileMount,
  type GitTreeMount,
  type Json,
  type KeepMount,
  type LiteralMount,
  type Mount,
  type Reader,
  type TmpMount,
} from '@reprise/domain';
import { gitUrl } from '../git/git-url';
import { anyUuid, hash, uuidOfKind } from './common';

function partsOf(value: unknown, field: string): string[] {
  const parts = plainText(value, field)
    .split('/')
    .filter((part) => part !== '' && part !== '.');
  if (parts.includes('..')) throw invalid(field, 'must not have ".." in it');
  if (parts.some((part) => Buffer.byteLength(part) > 255))
    throw invalid(field, 'has a name of more than 255 bytes');
  return parts;
}

/** A path in the container, with repeated and trailing slashes removed. */
export const absolutePath: Reader<string> = (value, field) => {
  if (typeof value !== 'string' || !value.startsWith('/')) throw expected(field, 'an absolute path', value);
  return `/${partsOf(value, field).join('/')}`;
};

/** A path in a collection or a repository. It is kept as the client spelled it. */
const innerPath: Reader<string> = (value, field) => (partsOf(value, field), value as string);

const gitFields = fields<GitTreeMount & { 'git-url'?: string; commit_range?: string }, 'kind'>({
  kind: oneOf('git_tree'),
  git_url: gitUrl,
  'git-url': gitUrl,
  repository_name: filledText,
  uuid: anyUuid,
  commit: filledText,
  revisions: filledText,
  commit_range: filledText,
  path: innerPath,
});

const gitTree: Reader<GitTreeMount> = (value, field) => {
  const { 'git-url': url, commit_range: range, ...mount } = gitFields(value, field);
  const count = (...choices: unknown[]): number => choices.filter((choice) => choice !== undefined).length;
  if (count(url, mount.git_url, mount.repository_name, mount.uuid) !== 1) {
    throw invalid(field, 'needs exactly one of git_url, repository_name and uuid');
  }
  if (count(range, mount.revisions, mount.commit) !== 1)
    throw invalid(field, 'needs exactly one of commit and revisions');
  return { ...mount, ...(url && { git_url: url }), ...(range && { revisions: range }) };
};

const KINDS: Record<Mount['kind'], Reader<Mount>> = {
  collection: fields<CollectionMount, 'kind'>({
    kind: oneOf('collection'),
    uuid: uuidOfKind('collection'),
    portable_data_hash: hash,
    path: innerPath,
    writable: flag,
    exclude_from_output: flag,
  }),
  tmp: fields<TmpMount, 'kind'>({
    kind: oneOf('tmp'),
    capacity: integer(0),
    device_type: oneOf('ram', 'ssd', 'disk', 'network'),
  }),
  json: fields<{ kind: 'json'; content: Json; exclude_from_output?: boolean }, 'kind' | 'content'>(
    { kind: oneOf('json'), content: json, exclude_from_output: flag },
    ['content'],
  ),
  text: fields<{ kind: 'text'; content: string; exclude_from_output?: boolean }, 'kind' | 'content'>(
    { kind: oneOf('text'), content: text, exclude_from_output: flag },
    ['content'],
  ),
  file: fields<FileMount, 'kind' | 'path'>({ kind: oneOf('file'), path: absolutePath }, ['path']),
  keep: fields<KeepMount, 'kind'>({ kind: oneOf('keep') }),
  git_tree: gitTree,
};

const ALL_KINDS = Object.keys(KINDS) as Mount['kind'][];

const STREAM_KINDS: Record<string, Mount['kind'][]> = {
  stdin: ['collection', 'json', 'text', 'file'],
  stdout: ['file'],
  stderr: ['file'],
};

function mountsOf(
  allowed: (target: string) => Mount['kind'][],
  streams: readonly string[],
): Reader<Record<string, Mount>> {
  return (value, field) => {
    const mounts = new Map<string, Mount>();
    for (const [key, mount] of Object.entries(mapOf((item) => item)(value, field))) {
      const at = member(field, key);
      if (!streams.includes(key) && !key.startsWith('/'))
        throw invalid(at, `a target must be ${['an absolute path', ...streams].join(', or ')}`);
      const target = streams.includes(key) ? key : absolutePath(key, at);
      if (target === '/' || /^\/(proc|sys)(\/|$)/.test(target))
        throw invalid(at, 'nothing can be mounted at /, or in /proc or /sys');
      if (mounts.has(target)) throw invalid(at, `is a second spelling of the target ${target}`);
      if (!isObject(mount)) throw expected(at, 'an object', mount);
      const kind = oneOf(...allowed(target))(mount.kind, `${at}.kind`);
      // Clients that build mounts from a struct send null for what they do not set.
      const given = Object.entries(mount).filter(
        ([name, item]) => item !== null || (kind === 'json' && name === 'content'),
      );
      mounts.set(target, KINDS[kind](Object.fromEntries(given), at));
    }
    return Object.fromEntries(mounts);
  };
}

export const mounts = mountsOf((target) => STREAM_KINDS[target] ?? ALL_KINDS, STREAMS);

export const secretMounts = mountsOf(() => ['text', 'json'], []) as Reader<Record<string, LiteralMount>>;
