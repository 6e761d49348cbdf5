import type { ResolvedMount } from './mounts';
import type { RunSpec } from './run-spec';
import { canonicalJson, mapValues, own, type Json } from '../values/json';

/** What a collection mount holds, under an address that depends only on the names and bytes in it. */
export interface InputAddress {
  portable_data_hash: string;
  path?: string;
}

/**
 * A container that can read its own record, or whole collections, can tell equivalent specifications apart.
 */
const canReadOwnSpec = ({ reach, mounts }: RunSpec): boolean =>
  reach.api || Object.values(mounts).some(({ kind }) => kind === 'keep');

/**
 * A canonical form: specifications that a container cannot tell apart all have the same one. It is only for
 * fingerprints, and cannot be run: the collections that `inputs` name, by target, need not be stored.
 */
export function canonicalSpec(spec: RunSpec, inputs: Record<string, InputAddress>): RunSpec {
  if (canReadOwnSpec(spec)) return spec;
  return {
    ...spec,
    cwd: canonicalPath(spec.cwd),
    mounts: mapValues(spec.mounts, (mount, target) => canonicalMount(mount, own(inputs, target))),
    output: spec.output && { ...spec.output, glob: [...new Set(spec.output.glob)].sort() },
  };
}

/** Without repeated and trailing slashes, and without `.` as a part of a longer path. */
function canonicalPath(path: string): string {
  const parts = path.split('/').filter((part) => part !== '' && part !== '.');
  return path.startsWith('/') ? `/${parts.join('/')}` : parts.join('/') || '.';
}

function canonicalMount(mount: ResolvedMount, input: InputAddress | undefined): ResolvedMount {
  if (mount.kind === 'collection' && input) return { ...mount, path: undefined, ...input };
  // Executors have one kind of disk.
  if (mount.kind === 'tmp' && mount.device_type !== 'ram') return { ...mount, device_type: undefined };
  if (mount.kind !== 'text' || mount.content === undefined) return mount;
  const content = jsonWrittenAs(mount.content);
  return content === undefined ? mount : { ...mount, kind: 'json', content };
}

/** The content of the `json` mount whose file would hold exactly this text, if there is one. */
function jsonWrittenAs(text: string): Json | undefined {
  try {
    const value = JSON.parse(text) as Json;
    return canonicalJson(value) === text ? value : undefined;
  } catch {
    return undefined;
  }
}
