import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import tar from 'tar-stream';
import { Daemon, execute, freePort } from '@reprise/local-servers';
import { randomText } from '@reprise/platform';
import { docker } from './docker';
import { scratch, servers } from './processes';
import { installMissing } from './programs';

const MANIFEST = 'application/vnd.oci.image.manifest.v1+json';
const LAYER = 'application/vnd.oci.image.layer.v1.tar';
const INDEX = 'application/vnd.oci.image.index.v1+json';

const sha256 = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
const descriptorOf = (mediaType, bytes) => ({ mediaType, digest: sha256(bytes), size: bytes.length });

/** The registry reads only bcrypt hashes. Perl is on every Debian system, and its `crypt` makes them. */
const bcrypt = (password) =>
  execute('perl', ['-e', 'print crypt($ARGV[0], $ARGV[1])', '--', password, `$2b$04$${randomText(21)}e`]);

let shellImage;

/** The shell image's configuration and its uncompressed layers. */
async function readShellImage() {
  const files = new Map();
  for await (const entry of (await docker.getImage(servers.image).get()).pipe(tar.extract()))
    files.set(entry.header.name, await buffer(entry));
  const [{ Config, Layers }] = JSON.parse(files.get('manifest.json'));
  const layers = Layers.map((name) => files.get(name)).map((layer) =>
    layer[0] === 0x1f && layer[1] === 0x8b ? gunzipSync(layer) : layer,
  );
  return { configuration: JSON.parse(files.get(Config)), layers };
}

function layerOf(files) {
  const archive = tar.pack();
  for (const [name, content] of Object.entries(files)) {
    const header = { name, mode: 0o755, mtime: new Date(0) };
    if (content.linkTo) archive.entry({ ...header, type: 'symlink', linkname: content.linkTo });
    else archive.entry(header, content);
  }
  archive.finalize();
  return buffer(archive);
}

/** A real registry: Debian's docker-registry. */
export class Registry {
  /**
   * @param host The address to listen on. The test's process must reach it, to push.
   * @param users Passwords by user name. With none, it needs no login.
   * @param within Turns a command into `[program, args]`, to run it in another network namespace.
   */
  static async start({
    host = '127.0.0.1',
    port,
    users,
    within = (program, ...args) => [program, args],
  } = {}) {
    await installMissing({ 'docker-registry': 'docker-registry' });
    const registry = new Registry(`${host}:${port ?? (await freePort())}`, users);
    const folder = scratch('registry');
    const [passwords, configFile] = ['htpasswd', 'config.yml'].map((name) => path.join(folder, name));
    for (const [name, password] of Object.entries(users ?? {}))
      fs.appendFileSync(passwords, `${name}:${(await bcrypt(password)).trim()}\n`);
    const config = {
      version: '0.1',
      storage: { filesystem: { rootdirectory: folder } },
      http: { addr: registry.address },
      ...(users && { auth: { htpasswd: { realm: 'tests', path: passwords } } }),
    };
    fs.writeFileSync(configFile, JSON.stringify(config));
    const command = within('docker-registry', 'serve', configFile);
    registry.daemon = await Daemon.start('The registry', folder, ...command);
    await registry.daemon.until(() => registry.call('GET', '/v2/'));
    return registry;
  }

  /** `address` is `HOST:PORT`, as a reference starts. */
  constructor(address, users) {
    this.address = address;
    const [login] = Object.entries(users ?? {});
    this.headers = login ? { authorization: `Basic ${Buffer.from(login.join(':')).toString('base64')}` } : {};
  }

  stop() {
    return this.daemon.stop();
  }

  /**
   * Pushes the shell image as `REPOSITORY:TAG`, through no engine. The same arguments give the same image.
   *
   * @param files The contents of one more layer, by path. `{ linkTo }` makes a symbolic link.
   * @param config Members of the run configuration, such as `Env` or `Labels`.
   * @param index Whether the tag names an index, which lists another platform first.
   * @param gzip Whether the layers are compressed.
   * @returns `reference` has the tag, `pullable` the digest of the manifest, and `id` is that of the configuration.
   */
  async push(name, { files, config, index = false, gzip = true } = {}) {
    const [repository, tag = 'latest'] = name.split(':');
    const base = await (shellImage ??= readShellImage());
    const layers = files ? [...base.layers, await layerOf(files)] : base.layers;
    const { os, architecture } = base.configuration;
    const upload = (mediaType, bytes) => this.upload(repository, mediaType, bytes);
    const descriptors = [];
    for (const layer of layers)
      descriptors.push(
        await (gzip ? upload(`${LAYER}+gzip`, gzipSync(layer, { level: 1 })) : upload(LAYER, layer)),
      );

    const pushFor = async (platform, as) => {
      const configuration = {
        ...platform,
        config: { ...base.configuration.config, ...config },
        rootfs: { type: 'layers', diff_ids: layers.map(sha256) },
        history: layers.map(() => ({ created_by: 'a test' })),
      };
      const bytes = Buffer.from(JSON.stringify(configuration));
      const stored = await upload('application/vnd.oci.image.config.v1+json', bytes);
      const manifest = { mediaType: MANIFEST, config: stored, layers: descriptors };
      return {
        id: stored.digest,
        manifest: { ...(await this.putManifest(repository, manifest, as)), platform },
      };
    };
    const { id, manifest } = await pushFor({ os, architecture }, index ? undefined : tag);
    if (index) {
      const other = await pushFor({ os, architecture: 's390x' });
      await this.putManifest(repository, { mediaType: INDEX, manifests: [other.manifest, manifest] }, tag);
    }
    const prefix = `${this.address}/${repository}`;
    return { reference: `${prefix}:${tag}`, pullable: `${prefix}@${manifest.digest}`, id };
  }

  async upload(repository, mediaType, bytes) {
    const descriptor = descriptorOf(mediaType, bytes);
    const { headers } = await this.call('POST', `/v2/${repository}/blobs/uploads/`);
    await this.call('PUT', `${headers.get('location')}&digest=${descriptor.digest}`, bytes);
    return descriptor;
  }

  async putManifest(repository, manifest, tag) {
    const bytes = Buffer.from(JSON.stringify({ schemaVersion: 2, ...manifest }));
    const descriptor = descriptorOf(manifest.mediaType, bytes);
    await this.call(
      'PUT',
      `/v2/${repository}/manifests/${tag ?? descriptor.digest}`,
      bytes,
      manifest.mediaType,
    );
    return descriptor;
  }

  async call(method, target, body, type = 'application/octet-stream') {
    const headers = { ...this.headers, 'content-type': type };
    const response = await fetch(new URL(target, `http://${this.address}`), { method, headers, body });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${target}: ${response.status} ${text}`);
    return response;
  }
}
