import { createHash } from 'node:crypto';
import { isObject, type ImageFacts } from '@reprise/domain';
import { asList, asObject, asText, parseJson } from './json';
import { quotable, RegistryError } from './registry-error';
import type { RepositoryClient } from './repository-client';

const MANIFEST_TYPES = [
  'application/vnd.oci.image.index.v1+json',
  'application/vnd.oci.image.manifest.v1+json',
  'application/vnd.docker.distribution.manifest.list.v2+json',
  'application/vnd.docker.distribution.manifest.v2+json',
].join(', ');

/** An index may list other indexes. */
const MAX_DEPTH = 3;

/** The variant that every processor of an architecture runs. */
const BASE_VARIANTS = new Map([
  ['amd64', 'v1'],
  ['arm64', 'v8'],
  ['arm', 'v7'],
]);

/** In Go's words, such as `linux` and `amd64`. */
export interface Platform {
  os: string;
  architecture: string;
}

/** An image as its registry describes it. */
export interface RemoteImage {
  /** Of the one platform's manifest, and never of an index. */
  digest: string;
  /** The digest of the configuration, which is the image's id on Docker's classic store and on Podman. */
  id: string;
  facts: ImageFacts;
}

const digestOf = (bytes: Buffer): string => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;

/** Reads the manifest and the configuration, and no layer. Whatever is asked for by digest is checked against it. */
export async function readImage(
  client: RepositoryClient,
  tagOrDigest: string,
  platform: Platform,
): Promise<RemoteImage> {
  for (let wanted = tagOrDigest, depth = 0; depth < MAX_DEPTH; depth++) {
    const { digest, document } = await readDocument(client, 'manifests', wanted);
    if (document.schemaVersion !== 2) throw new RegistryError('its manifest is not of schema version 2');
    if (!Array.isArray(document.manifests)) {
      const config = await readDocument(client, 'blobs', digestIn(document.config));
      return { digest, id: config.digest, facts: factsOf(config.document) };
    }
    wanted = digestIn(chooseManifest(document.manifests, platform));
  }
  throw new RegistryError('its indexes are nested too deeply');
}

async function readDocument(
  client: RepositoryClient,
  kind: 'manifests' | 'blobs',
  name: string,
): Promise<{ digest: string; document: Record<string, unknown> }> {
  const bytes = await client.read(`${kind}/${name}`, kind === 'manifests' ? MANIFEST_TYPES : undefined);
  const digest = digestOf(bytes);
  if (name.startsWith('sha256:') && digest !== name)
    throw new RegistryError(`the registry gave other content for ${name}`);
  const document = parseJson(bytes.toString());
  if (!isObject(document)) throw new RegistryError(`what the registry gave for ${name} is not a JSON object`);
  return { digest, document };
}

function digestIn(descriptor: unknown): string {
  const digest = asText(asObject(descriptor).digest) ?? '';
  if (!/^sha256:[0-9a-f]{64}$/.test(digest)) throw new RegistryError('its manifest lacks a SHA-256 digest');
  return digest;
}

function chooseManifest(descriptors: unknown[], { os, architecture }: Platform): unknown {
  const offered = descriptors.map((descriptor) => ({
    descriptor,
    platform: asObject(asObject(descriptor).platform),
  }));
  const fitting = offered.filter(
    ({ platform }) => platform.os === os && platform.architecture === architecture,
  );
  const chosen =
    fitting.find(
      ({ platform }) => !platform.variant || platform.variant === BASE_VARIANTS.get(architecture),
    ) ??
    fitting[0] ??
    offered.find(({ platform }) => platform.os === undefined);
  if (chosen) return chosen.descriptor;
  const others = offered.map(({ platform }) => `${asText(platform.os)}/${asText(platform.architecture)}`);
  // Attestations are listed under this platform.
  const names = [...new Set(others)].filter((name) => name !== 'unknown/unknown');
  throw new RegistryError(
    `it has no image for ${os}/${architecture}, only for: ${quotable(names.join(', ')) || 'nothing'}`,
  );
}

function factsOf(configuration: Record<string, unknown>): ImageFacts {
  const [os, architecture] = [asText(configuration.os), asText(configuration.architecture)];
  const layers = asList(asObject(configuration.rootfs).diff_ids);
  if (!os || !architecture || !layers.every((layer) => typeof layer === 'string'))
    throw new RegistryError('it is not a container image');
  return { os, architecture, layers, config: asObject(configuration.config) };
}
