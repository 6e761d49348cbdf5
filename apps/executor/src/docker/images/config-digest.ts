import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { ImageInspectInfo } from 'dockerode';
import tar from 'tar-stream';
import { identityOf } from '@reprise/domain';
import type { Engine } from '../engine/engine';
import { identify } from './identify';

const MAX_CONFIG_BYTES = 4 * 2 ** 20;
const BLOBS = 'io.containerd.content.v1.content/blobs/sha256';

/**
 * The digest of an image's configuration on the containerd store, which no call of the API gives. It is read from the
 * store's files where this process can, and else from the image's archive, which takes time in proportion to its size.
 */
export async function configDigestOf(engine: Engine, found: ImageInspectInfo): Promise<string | undefined> {
  const identity = identify(found);
  for (const root of [path.join(engine.info.DockerRootDir, 'containerd/daemon'), '/var/lib/containerd']) {
    const digest = await configDigestUnder(path.join(root, BLOBS), found.Id, identity);
    if (digest) return digest;
  }
  return engine.unless([404, 500], async (docker) =>
    configDigestIn((await docker.getImage(found.Id).get()) as Readable, identity),
  );
}

/** An index lists manifests, and a manifest names a configuration. */
interface Listing {
  manifests?: { digest: string }[];
  config?: { digest?: string };
}

/** Follows the blob `digest` to the configuration with this identity. Undefined if the blobs cannot be read. */
async function configDigestUnder(
  blobs: string,
  digest: string,
  identity: string,
  seen = new Set<string>(),
): Promise<string | undefined> {
  const [, name] = /^sha256:([0-9a-f]{64})$/.exec(digest) ?? [];
  if (!name || seen.has(name)) return undefined;
  seen.add(name);
  try {
    const file = path.join(blobs, name);
    if ((await fs.stat(file)).size > MAX_CONFIG_BYTES) return undefined;
    const bytes = await fs.readFile(file);
    if (identityIn(bytes) === identity) return digest;
    const { manifests = [], config = {} } = JSON.parse(bytes.toString()) as Listing;
    for (const next of [config, ...manifests]) {
      const found = await configDigestUnder(blobs, next.digest ?? '', identity, seen);
      if (found) return found;
    }
  } catch {
    // The store has only the platforms that were pulled, and may be closed to this user.
  }
  return undefined;
}

/** Reads an archive only as far as the configuration with this identity. It may also have other platforms'. */
async function configDigestIn(archive: Readable, identity: string): Promise<string | undefined> {
  const entries = tar.extract();
  archive.on('error', (error) => entries.destroy(error)).pipe(entries);
  try {
    for await (const entry of entries) {
      if ((entry.header.size ?? 0) > MAX_CONFIG_BYTES) {
        entry.resume();
        continue;
      }
      const bytes = await buffer(entry);
      if (identityIn(bytes) === identity) return `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
    }
  } catch {
    // The engine tells of a part that it lacks by breaking off the archive.
  } finally {
    archive.destroy();
  }
  return undefined;
}

interface Configuration {
  os: string;
  architecture: string;
  rootfs: { diff_ids: string[] | null };
  config?: Record<string, unknown> | null;
}

/** Undefined if the bytes are not an image's configuration. */
function identityIn(bytes: Buffer): string | undefined {
  try {
    const { os, architecture, rootfs, config } = JSON.parse(bytes.toString()) as Configuration;
    return identityOf({ os, architecture, layers: rootfs.diff_ids ?? [], config: config ?? {} });
  } catch {
    return undefined;
  }
}
