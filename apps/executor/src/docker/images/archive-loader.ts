import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import type { Api } from '@reprise/client';
import {
  readImageArchive,
  sizeOfFile,
  type FileTree,
  type ImageArchive,
  type Segment,
} from '@reprise/manifests';
import { engineMessage, statusOf, type Engine } from '../engine/engine';
import { tarOf, type TarFile } from '../engine/tar';
import { identify } from './identify';
import { checkedLayer } from './layer-check';

async function* bytesOf(api: Api, segments: Segment[]): AsyncGenerator<Buffer> {
  for (const { locator, offset, length } of segments)
    yield* api.http.bytes(`/${locator}`, { headers: { range: `bytes=${offset}-${offset + length - 1}` } });
}

/** The image's parts under a manifest of our own. The tags in a user's archive would replace the engine's own. */
function withoutTags(api: Api, { config, layers, layerDigests }: ImageArchive, check: boolean): TarFile[] {
  const stored = (name: string, segments: Segment[]): TarFile => ({
    name,
    size: sizeOfFile(segments),
    read: () => bytesOf(api, segments),
  });
  const layerFiles = layers.map((segments, index): TarFile => {
    const file = stored(`layer-${index}.tar`, segments);
    return check
      ? { ...file, read: () => checkedLayer(bytesOf(api, segments), layerDigests[index] ?? '') }
      : file;
  });
  const manifest = Buffer.from(
    JSON.stringify([{ Config: 'config.json', RepoTags: null, Layers: layerFiles.map(({ name }) => name) }]),
  );
  return [
    { name: 'manifest.json', size: manifest.length, read: () => [manifest] },
    stored('config.json', config),
    ...layerFiles,
  ];
}

/**
 * The containerd store keeps an image that it could not unpack, which would then be taken for the real one. Docker 26
 * does not give its id. This removes no usable image: with one of this identity, there would have been nothing to unpack.
 */
async function removeUntagged(engine: Engine, identity: string): Promise<void> {
  const untagged = await engine.call((docker) => docker.listImages({ filters: { dangling: ['true'] } }));
  for (const { Id } of untagged)
    await engine.unless([404, 409], async (docker) => {
      const found = await docker.getImage(Id).inspect();
      if (found.Os && identify(found) === identity) await docker.getImage(Id).remove();
    });
}

/** Streams the image in `tree` into the engine, if it has this identity, and gives the id that the engine gave it. */
export async function loadArchive(
  engine: Engine,
  api: Api,
  tree: FileTree,
  identity: string,
): Promise<string> {
  const archive = await readImageArchive(tree, (segments) => buffer(bytesOf(api, segments)));
  if (archive.identity !== identity) throw new Error(`The archive holds another image, ${archive.id}.`);
  const upload = Readable.from(tarOf(withoutTags(api, archive, engine.usesContainerd)), {
    objectMode: false,
  });
  // The engine's client would wait for ever on an upload that has failed.
  const failed = new AbortController();
  upload.on('error', (error) => failed.abort(error));
  const refusal = async (cause: string): Promise<Error> => {
    if (cause.includes('failed to unpack loaded image')) await removeUntagged(engine, identity);
    return new Error(`The engine did not load the image ${archive.id}: ${cause}`);
  };

  let reply: string;
  try {
    reply = await engine.call(async (docker) =>
      text(await docker.loadImage(upload, { quiet: true, abortSignal: failed.signal })),
    );
  } catch (error) {
    failed.signal.throwIfAborted();
    throw statusOf(error) === undefined ? error : await refusal(engineMessage(error));
  } finally {
    upload.destroy();
  }
  const failure = reply.split('\n').find((line) => line.includes('"error"'));
  if (failure) throw await refusal((JSON.parse(failure) as { error: string }).error);
  const id = /sha256:[0-9a-f]{64}/.exec(reply)?.[0] ?? archive.id;
  // Docker 28 reports an image that it could not unpack as loaded, and keeps it too.
  const [, unpacking] = /"Error unpacking image [^ ]+ (.*)\\n"/.exec(reply) ?? [];
  if (unpacking === undefined) return id;
  await engine.unless([404, 409], (docker) => docker.getImage(id).remove());
  throw await refusal(unpacking);
}
