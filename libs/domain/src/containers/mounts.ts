import { canonicalJson, type Json } from '../values/json';

export interface CollectionMount {
  kind: 'collection';
  uuid?: string;
  portable_data_hash?: string;
  path?: string;
  writable?: boolean;
  exclude_from_output?: boolean;
}

export interface TmpMount {
  kind: 'tmp';
  /** Bytes; with none, the executor's disk is the limit. */
  capacity?: number;
  device_type?: 'ram' | 'ssd' | 'disk' | 'network';
}

/** Content too large for an event is in the block store, and `stored` has its address instead. */
export type LiteralMount = ({ kind: 'json'; content?: Json } | { kind: 'text'; content?: string }) & {
  stored?: string;
  exclude_from_output?: boolean;
};

export interface FileMount {
  kind: 'file';
  path: string;
}

export interface KeepMount {
  kind: 'keep';
}

export interface GitTreeMount {
  kind: 'git_tree';
  git_url?: string;
  repository_name?: string;
  uuid?: string;
  commit?: string;
  revisions?: string;
  path?: string;
}

/** A git tree or blob, whose files are the collection `portable_data_hash`. */
export interface ResolvedGitMount {
  kind: 'git_tree';
  tree?: string;
  blob?: string;
  portable_data_hash: string;
}

/** The output of another request. It becomes a collection mount once that request has succeeded. */
export interface OutputMount {
  kind: 'output';
  request: string;
  path?: string;
  writable?: boolean;
  exclude_from_output?: boolean;
}

/** One read-only folder, with a subfolder for the output of each request. */
export interface OutputsMount {
  kind: 'outputs';
  /** By subfolder. A map too large for an event is in the block store, and `stored` has its address instead. */
  requests?: Record<string, string>;
  stored?: string;
  exclude_from_output?: boolean;
}

/** A mount as a client describes it. */
export type Mount =
  | CollectionMount
  | OutputMount
  | OutputsMount
  | TmpMount
  | LiteralMount
  | FileMount
  | KeepMount
  | GitTreeMount;

/** A mount resolved to content, in canonical form: members that have their default value are left out. */
export type ResolvedMount =
  | (Omit<CollectionMount, 'uuid'> & { portable_data_hash: string })
  | TmpMount
  | LiteralMount
  | FileMount
  | KeepMount
  | ResolvedGitMount;

/** Mount keys that name a stream of the process, not a path. */
export const STREAMS = ['stdin', 'stdout', 'stderr'] as const;

export const isPathTarget = (target: string): boolean => target.startsWith('/');

export const isLiteral = (mount: Mount | ResolvedMount): mount is LiteralMount =>
  mount.kind === 'json' || mount.kind === 'text';

export const mountsOutput = (mount: Mount): mount is OutputMount | OutputsMount =>
  mount.kind === 'output' || mount.kind === 'outputs';

export const isWritable = (mount: Mount | ResolvedMount): boolean =>
  mount.kind === 'tmp' || ('writable' in mount && mount.writable === true);

/** The address of the part of a mount that was too large for an event, if there is one. */
export const storedPartOf = (mount: Mount | ResolvedMount): string | undefined =>
  'stored' in mount ? mount.stored : undefined;

/** What a literal mount's file holds. Keys are sorted because reuse ignores their order. */
export const literalText = (mount: LiteralMount): string =>
  mount.kind === 'text' ? (mount.content ?? '') : canonicalJson(mount.content);
