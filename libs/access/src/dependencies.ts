import type { BlockStore } from '@reprise/blocks';
import {
  member,
  type DependencyReference,
  type OutputsMount,
  type RequestAttributes,
  type Wait,
} from '@reprise/domain';

/** The request of each subfolder of an `outputs` mount. */
export async function foldersOf(mount: OutputsMount, blocks: BlockStore): Promise<Record<string, string>> {
  if (mount.stored === undefined) return mount.requests ?? {};
  return JSON.parse(await blocks.readText(mount.stored)) as Record<string, string>;
}

/** Each place at which `after` or a mount names a request. */
export async function dependencyReferences(
  { after = [], mounts }: Pick<RequestAttributes, 'after' | 'mounts'>,
  blocks: BlockStore,
): Promise<DependencyReference[]> {
  const references = after.map((uuid, index) => ({ uuid, field: `after[${index}]`, mounted: false }));
  for (const [target, mount] of Object.entries(mounts)) {
    if (mount.kind === 'output')
      references.push({ uuid: mount.request, field: `${member('mounts', target)}.request`, mounted: true });
    if (mount.kind !== 'outputs') continue;
    const field = `${member('mounts', target)}.requests`;
    for (const [folder, uuid] of Object.entries(await foldersOf(mount, blocks)))
      references.push({ uuid, field: member(field, folder), mounted: true });
  }
  return references;
}

/** The UUIDs of the requests that a request waits for, in the order that its progress counts them. */
export async function dependenciesOf({ dependencies }: Wait, blocks: BlockStore): Promise<string[]> {
  if (Array.isArray(dependencies)) return dependencies;
  return JSON.parse(await blocks.readText(dependencies.stored)) as string[];
}
