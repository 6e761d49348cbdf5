import { isObject, mapValues, member } from '@reprise/domain';

type Members = Record<string, unknown>;

/** Gives what is to stand in place of a request's UUID or local name. `field` gives the path of that place. */
export type ReplaceReference = (reference: string, field: () => string) => string;

/**
 * Replaces each request that unchecked attributes name in `after` or in a mount. Whatever is malformed stays as it
 * is, for the schema to refuse.
 */
export function mapReferences(attributes: Members, replace: ReplaceReference): Members {
  const replaceText = (value: unknown, field: () => string): unknown =>
    typeof value === 'string' ? replace(value, field) : value;

  const inMount = (mount: unknown, target: string): unknown => {
    if (!isObject(mount)) return mount;
    if (mount.kind === 'output')
      return { ...mount, request: replaceText(mount.request, () => `${member('mounts', target)}.request`) };
    if (mount.kind !== 'outputs' || !isObject(mount.requests)) return mount;
    const requests = mapValues(mount.requests, (request, folder) =>
      replaceText(request, () => member(`${member('mounts', target)}.requests`, folder)),
    );
    return { ...mount, requests };
  };

  const { after, mounts } = attributes;
  return {
    ...attributes,
    ...(Array.isArray(after) && {
      after: after.map((each, index) => replaceText(each, () => `after[${index}]`)),
    }),
    ...(isObject(mounts) && { mounts: mapValues(mounts, inMount) }),
  };
}
