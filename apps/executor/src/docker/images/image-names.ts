import type { ImageInspectInfo } from 'dockerode';
import { DOCKER_HUB, formatReference, parseReference, type Reference } from '@reprise/registries';

type Names = Pick<ImageInspectInfo, 'RepoTags' | 'RepoDigests'>;

/** Podman keeps an image that was built or loaded with no registry in its name under this one. */
const LOCAL_PREFIX = /^localhost\//;

/**
 * The image's tag that `reference` means, as the engine spells it. Podman also finds `debian` as
 * `any.example/debian`, which would let one user's pull decide what the name means for the others.
 */
export function tagFor({ RepoTags }: Names, reference: Reference): string | undefined {
  const isMeant = (name: string): boolean => {
    const parsed = parseReference(name);
    return parsed !== undefined && formatReference(parsed) === formatReference(reference);
  };
  return RepoTags?.find(
    (tag) => isMeant(tag) || (reference.registry === DOCKER_HUB && isMeant(tag.replace(LOCAL_PREFIX, ''))),
  );
}

/** The image's digest in the reference's own repository. Its other digests may be from any user's registry. */
export function digestFor({ RepoDigests }: Names, { registry, repository }: Reference): string | undefined {
  return RepoDigests?.find((name) => {
    const parsed = parseReference(name);
    return parsed?.registry === registry && parsed.repository === repository;
  });
}

/** Whether a name says which registry the image is for. Engines put an image whose name does not under one of these two. */
export const namesRegistry = (name: string): boolean =>
  ![DOCKER_HUB, 'localhost'].includes(parseReference(name)?.registry ?? DOCKER_HUB);
