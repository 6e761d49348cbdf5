import path from 'node:path';
import { isWithin } from '@reprise/domain';
import type { LocalImage } from '../../runtime/local-image';
import type { DockerContainer } from '../engine/container';
import { Labels } from '../engine/labels';

/** The stager has dealt with the volumes whose own paths are in a mount. */
const outsideMounts = (volumes: string[], targets: string[]): string[] =>
  volumes.filter((volume) => !targets.some((target) => isWithin(volume, target)));

/**
 * `findHidingVolume` for Podman, which shows a mount in place of the link that it is mounted through. So this is called
 * before `container` is created, and uses its name for a container with no mounts, which is never started.
 */
export async function findHidingVolumeInImage(
  container: DockerContainer,
  { id, volumes }: LocalImage,
  targets: string[],
  owner: string,
): Promise<string | undefined> {
  if (outsideMounts(volumes, targets).length === 0) return undefined;
  await container.create(
    { Image: id, Entrypoint: ['/never-started'], Labels: { [Labels.executor]: owner } },
    () => false,
  );
  return findHidingVolume(container, volumes, targets).finally(() => container.remove());
}

/**
 * Says which of an image's volumes would hide part of a mount because of a link in the image; undefined if none
 * would.
 */
export async function findHidingVolume(
  container: DockerContainer,
  volumes: string[],
  targets: string[],
): Promise<string | undefined> {
  const others = outsideMounts(volumes, targets);
  if (others.length === 0) return undefined;
  const links = new Map<string, string | undefined>();
  const realPath = async (inside: string): Promise<string> => {
    let real = '/';
    for (const name of inside.split('/').filter(Boolean)) {
      real = path.posix.join(real, name);
      if (!links.has(real)) links.set(real, await container.linkTarget(real));
      real = links.get(real) ?? real;
    }
    return real;
  };
  for (const volume of others) {
    const real = await realPath(volume);
    for (const target of targets) {
      if (isWithin(real, await realPath(target)))
        return `The image's VOLUME ${volume} would hide files of the mount at ${target}, because a link in the image joins the two paths. Spell the mount's path as the VOLUME does.`;
    }
  }
  return undefined;
}
