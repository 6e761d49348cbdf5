import path from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { Container, ImageInspectInfo } from 'dockerode';
import tar from 'tar-stream';
import { declarationIn, MANIFEST_FILE, MANIFEST_LABEL, MAX_MANIFEST_BYTES } from '@reprise/batchx';
import type { FoundManifest } from '@reprise/contracts';
import { invalid, type Image, type Refusal } from '@reprise/domain';
import { randomText } from '@reprise/platform';
import { engineMessage, statusOf, type Engine } from '../engine/engine';
import { Labels } from '../engine/labels';

const MAX_LINKS = 8;

const tooLarge = (): Refusal =>
  invalid('image', `its manifest is larger than the limit of ${MAX_MANIFEST_BYTES / 1024} KiB`);

/** Reads an image's BatchX manifest, and runs nothing. Null if the engine does not have the image. */
export async function findManifest(
  engine: Engine,
  executor: string,
  image: Image,
): Promise<FoundManifest | null> {
  const found = await inspect(engine, image);
  if (!found) return null;

  // Podman fails on a history that has no times.
  const history = (await engine.unless([500], (docker) => docker.getImage(found.Id).history())) as
    { CreatedBy: string }[] | null | undefined;
  const { format, inline } = declarationIn({
    os: found.Os,
    labels: found.Config.Labels ?? {},
    history: (history ?? []).map(({ CreatedBy }) => CreatedBy),
  });
  const readFile = (): Promise<Buffer> => readFromImage(engine, executor, found.Id);
  // The executor's sweep may remove the container while it is being read, but not twice in a row.
  const bytes = inline ? Buffer.from(inline.text) : await readFile().catch(readFile);
  if (bytes.length > MAX_MANIFEST_BYTES) throw tooLarge();
  return {
    source: inline ? `label ${inline.label}` : MANIFEST_FILE,
    format,
    base64: bytes.toString('base64'),
  };
}

/** Labels are no part of an image's identity, so only an address that covers them will do. */
async function inspect(engine: Engine, { id, pullable }: Image): Promise<ImageInspectInfo | undefined> {
  const look = (address: string): Promise<ImageInspectInfo | undefined> =>
    engine.unless([404], (docker) => docker.getImage(address).inspect());
  return (await look(id)) ?? (pullable === undefined ? undefined : look(pullable));
}

/** The engine shows files only of a container. The container that is made here is never started. */
async function readFromImage(engine: Engine, executor: string, image: string): Promise<Buffer> {
  let container: Container | undefined;
  try {
    container = await engine.call((docker) =>
      docker.createContainer({
        name: `reprise-manifest-${randomText(12)}`,
        Image: image,
        Entrypoint: ['/never-started'],
        // With this label, the sweep removes the container even if the executor dies first.
        Labels: { [Labels.executor]: executor },
        NetworkDisabled: true,
        HostConfig: { NetworkMode: 'none' },
      }),
    );
    return await readFollowingLinks(engine, container);
  } catch (error) {
    if (statusOf(error) === undefined) throw error;
    throw invalid('image', `${MANIFEST_FILE} cannot be read: ${engineMessage(error)}`);
  } finally {
    await engine.unless([404, 409], async () => void (await container?.remove({ force: true, v: true })));
  }
}

async function readFollowingLinks(engine: Engine, container: Container): Promise<Buffer> {
  for (let file = MANIFEST_FILE, links = 0; links <= MAX_LINKS; links++) {
    const archive = (await engine.unless([404], () => container.getArchive({ path: file }))) as
      Readable | undefined;
    if (!archive)
      throw invalid(
        'image',
        `has no BatchX manifest: neither a label ${MANIFEST_LABEL}-VERSION nor the file ${MANIFEST_FILE}`,
      );
    const entries = tar.extract();
    archive.on('error', (error) => entries.destroy(error)).pipe(entries);
    try {
      for await (const entry of entries) {
        const { type, size = 0, linkname } = entry.header;
        if (type === 'file' && size > MAX_MANIFEST_BYTES) throw tooLarge();
        if (type === 'file') return await buffer(entry);
        if (type !== 'symlink') throw invalid('image', `its ${MANIFEST_FILE} is not a file`);
        file = path.posix.resolve(path.posix.dirname(file), linkname ?? '');
        break;
      }
    } finally {
      archive.destroy();
    }
  }
  throw invalid('image', `its ${MANIFEST_FILE} is a link that leads to no file`);
}
