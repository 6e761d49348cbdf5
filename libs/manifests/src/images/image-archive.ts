import { createHash } from 'node:crypto';
import { identityOf, isObject } from '@reprise/domain';
import { sizeOfFile, sliceSegments, type FileTree, type Segment } from '../text/file-tree';
import { BadArchive, indexTar, type Span } from './tar-index';

const MAX_DOCUMENT_BYTES = 4 * 2 ** 20;

/** The one image in an archive that `docker save` made. */
export interface ImageArchive {
  identity: string;
  /** The digest of its configuration, which is the id that is recorded for it. */
  id: string;
  /** Whether it has a CMD or an ENTRYPOINT. */
  runsByDefault: boolean;
  /** Where its parts lie in the collection's blocks. */
  config: Segment[];
  layers: Segment[][];
  /** What each layer's digest must be, once it is uncompressed. */
  layerDigests: string[];
}

const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

/** Reads the image in a collection, without reading its layers. Throws `BadArchive` if it holds none. */
export async function readImageArchive(
  tree: FileTree,
  bytesOf: (segments: Segment[]) => Promise<Buffer>,
): Promise<ImageArchive> {
  const [only, ...others] = tree.files;
  if (!only?.[0].endsWith('.tar') || others.length > 0)
    throw new BadArchive('it must hold one file, a .tar from "docker save"');
  const slice = ({ offset, length }: Span): Segment[] => sliceSegments(only[1], offset, length);
  const find = await indexTar(sizeOfFile(only[1]), (span) => bytesOf(slice(span)));

  const file = (name: string): Segment[] => {
    const span = find(name);
    if (!span) throw new BadArchive(`its archive has no ${JSON.stringify(name.slice(0, 200))}`);
    return slice(span);
  };
  const document = async (name: string, what: string): Promise<[value: unknown, bytes: Buffer]> => {
    if (sizeOfFile(file(name)) > MAX_DOCUMENT_BYTES) throw new BadArchive(`${what} is larger than 4 MiB`);
    const bytes = await bytesOf(file(name));
    try {
      return [JSON.parse(bytes.toString()), bytes];
    } catch {
      throw new BadArchive(`${what} is not JSON`);
    }
  };

  const [images] = await document('manifest.json', 'its manifest.json');
  if (!Array.isArray(images) || images.length !== 1)
    throw new BadArchive('its manifest.json must list exactly one image');
  const { Config: configName, Layers: layerNames } = isObject(images[0])
    ? images[0]
    : ({} as Record<string, unknown>);
  if (typeof configName !== 'string' || !isTexts(layerNames))
    throw new BadArchive('its manifest.json must name a Config and Layers');

  const [description, bytes] = await document(configName, "its image's configuration");
  const { os, architecture, rootfs, config } = isObject(description)
    ? description
    : ({} as Record<string, unknown>);
  const layers = isObject(rootfs) ? rootfs.diff_ids : undefined;
  if (
    typeof os !== 'string' ||
    typeof architecture !== 'string' ||
    !isTexts(layers) ||
    layers.length !== layerNames.length
  )
    throw new BadArchive("its image's configuration must have os, architecture and a digest for each layer");
  const run = isObject(config) ? config : {};
  return {
    identity: identityOf({ os, architecture, layers, config: run }),
    id: `sha256:${createHash('sha256').update(bytes).digest('hex')}`,
    runsByDefault: [run.Cmd, run.Entrypoint].some((words) => isTexts(words) && words.length > 0),
    config: file(configName),
    layers: layerNames.map(file),
    layerDigests: layers,
  };
}
