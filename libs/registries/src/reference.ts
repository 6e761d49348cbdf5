export const DOCKER_HUB = 'docker.io';

const MAX_REFERENCE_LENGTH = 512;
const HUB_ALIASES = ['index.docker.io', 'registry-1.docker.io'];

/** Also keeps a reference from changing the path of a URL that it goes into. */
const REFERENCE =
  /^(?<name>[A-Za-z0-9][\w.-]*(?:(?::\d+)?(?:\/[a-z0-9][a-z0-9._-]*)+)?)(?::(?<tag>\w[\w.-]{0,127}))?(?:@(?<digest>sha256:[0-9a-f]{64}))?$/;

const HOST = /^[a-z0-9](?:[\w.-]{0,251}[a-z0-9])?(?::(\d{1,5}))?$/;

/** A Docker reference, with its defaults filled in. It has a tag, a digest or both, and then the digest counts. */
export interface Reference {
  /** A host in lower case, with or without a port. */
  registry: string;
  repository: string;
  tag?: string;
  digest?: string;
}

/** Undefined if the text is no reference. An image id parses too, as a name on Docker Hub: see `isImageId`. */
export function parseReference(text: string): Reference | undefined {
  const { name, tag, digest } = (text.length <= MAX_REFERENCE_LENGTH && REFERENCE.exec(text)?.groups) || {};
  if (name === undefined) return undefined;
  const [first = '', ...rest] = name.split('/');
  const hasHost = rest.length > 0 && (/[.:A-Z]/.test(first) || first === 'localhost');
  const registry = hasHost ? registryOf(first) : DOCKER_HUB;
  if (registry === undefined) return undefined;
  const path = hasHost ? rest.join('/') : name;
  return {
    registry,
    repository: registry === DOCKER_HUB && !path.includes('/') ? `library/${path}` : path,
    ...((tag ?? !digest) && { tag: tag ?? 'latest' }),
    ...(digest && { digest }),
  };
}

/** Whether the text is a whole image id, which no registry can be asked for. */
export const isImageId = (text: string): boolean => /^(sha256:)?[0-9a-f]{64}$/.test(text);

/** Whether an engine could take the text for an image id, or for the start of one. */
export const mayBeImageId = (text: string): boolean => /^(sha256:)?[0-9a-f]{1,64}$/.test(text);

/** One spelling for all the references that mean the same, such as `docker.io/library/debian:12`. */
export const formatReference = ({ registry, repository, tag, digest }: Reference): string =>
  `${registry}/${repository}${digest ? `@${digest}` : `:${tag}`}`;

/**
 * The registry that an address names, as `Reference.registry` spells it. Docker's configuration and `docker login`
 * also have addresses with a scheme and a path, such as `https://index.docker.io/v1/`.
 */
export function registryOf(address: string): string | undefined {
  const [host = ''] = address
    .toLowerCase()
    .replace(/^https?:\/\//, '')
    .split('/');
  const match = HOST.exec(host);
  if (!match || Number(match[1] ?? 0) > 65_535) return undefined;
  return HUB_ALIASES.includes(host) ? DOCKER_HUB : host;
}
