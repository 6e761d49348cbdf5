import { createHash, randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import tar from 'tar-stream';
import { docker } from '../../support/docker';
import { servers } from '../../support/processes';

const sha256 = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;

export function tarOf(files) {
  const archive = tar.pack();
  for (const [name, content] of Object.entries(files)) {
    if (content.linkname) archive.entry({ name, type: 'symlink', ...content });
    else archive.entry({ name, mode: 0o755 }, content);
  }
  archive.finalize();
  return buffer(archive);
}

async function readShellImage() {
  const files = new Map();
  for await (const entry of (await docker.getImage(servers.image).get()).pipe(tar.extract()))
    files.set(entry.header.name, await buffer(entry));
  const [{ Config, Layers }] = JSON.parse(files.get('manifest.json'));
  const layer = files.get(Layers[0]);
  return { ...JSON.parse(files.get(Config)), layer: layer[0] === 0x1f ? gunzipSync(layer) : layer };
}

let shellImage;

/**
 * An image that no engine has had: the shell image, and a layer with `files` and `/mark`. `id` is its configuration's
 * digest. `archive(change)` gives what `docker save` would, with `change` applied to the bytes of that layer.
 */
export async function newImage({ files, config } = {}) {
  const { os, architecture, layer: shell } = await (shellImage ??= readShellImage());
  const mark = randomUUID();
  const tag = `made-${mark}:1`;
  const top = await tarOf({ mark, ...files });
  const configuration = JSON.stringify({
    os,
    architecture,
    created: '2020-01-01T00:00:00Z',
    config: { Cmd: ['sh'], ...config },
    rootfs: { type: 'layers', diff_ids: [shell, top].map(sha256) },
    history: [{ created_by: 'shell' }, { created_by: 'top' }],
  });
  const manifest = [{ Config: 'config.json', RepoTags: [tag], Layers: ['shell.tar', 'top.tar'] }];
  const archive = async (change = (bytes) => bytes) =>
    tarOf({
      'shell.tar': shell,
      'top.tar': await change(top),
      'config.json': configuration,
      'manifest.json': JSON.stringify(manifest),
    });
  return { mark, tag, id: sha256(configuration), archive };
}
