import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import tar from 'tar-stream';
import { unpackDebianPackages } from '@reprise/local-servers';
import { cached, installFromConda, TEST_CACHE } from '../../support/cache';
import { installMissing } from '../../support/programs';

export const KUBERNETES_VERSION = '1.34.3';
export const PAUSE_IMAGE = 'localhost/pause:1';

const CONDA_PACKAGES = [
  `kubernetes-server==${KUBERNETES_VERSION}`,
  `kubernetes-client==${KUBERNETES_VERSION}`,
  'kubernetes-helm==4.2.0',
  'coredns==1.8.4',
];

/** The programs that are taken from the machine, each with the Debian package that has it. */
const SYSTEM_PROGRAMS = {
  containerd: 'containerd',
  runc: 'runc',
  iptables: 'iptables',
  nft: 'nftables',
  ip: 'iproute2',
};

const home = path.join(TEST_CACHE, `kubernetes-${KUBERNETES_VERSION}`);

export const installed = {
  path: [path.join(home, 'conda/bin'), path.join(home, 'debian/usr/bin')].join(path.delimiter),
  networkPlugins: path.join(home, 'debian/usr/lib/cni'),
  pauseArchive: path.join(home, 'pause.tar'),
  /** As the first process of a PID namespace, this reaps orphans and does nothing else. */
  pause: [path.join(home, 'debian/usr/bin/catatonit'), '-P'],
};

/** Downloads what a cluster needs into the user's cache, unless an earlier run has. */
export async function installPrograms(context) {
  await installMissing(SYSTEM_PROGRAMS);

  await cached(path.basename(home), async () => {
    const unpack = (suite, ...packages) =>
      unpackDebianPackages({ suite, packages, root: path.join(home, 'debian') }, context);
    await Promise.all([
      installFromConda(path.join(home, 'conda'), CONDA_PACKAGES),
      unpack('bookworm', 'containernetworking-plugins', 'catatonit'),
      // Kubernetes' watches need etcd 3.5. Debian 12 and conda-forge have 3.4.
      unpack('trixie', 'etcd-server'),
    ]);
    await fs.writeFile(installed.pauseArchive, await pauseImage());
  });
}

function archiveOf(files) {
  const archive = tar.pack();
  for (const [name, content] of Object.entries(files))
    archive.entry({ name, mode: 0o755, mtime: new Date(0) }, content);
  archive.finalize();
  return buffer(archive);
}

/** The image that holds each pod's namespaces, as `docker save` would write it. */
async function pauseImage() {
  const [program, ...args] = installed.pause;
  const layer = await archiveOf({ pause: await fs.readFile(program) });
  const config = {
    os: 'linux',
    architecture: process.arch === 'x64' ? 'amd64' : process.arch,
    config: { Entrypoint: ['/pause', ...args], User: '65535:65535' },
    rootfs: { type: 'layers', diff_ids: [`sha256:${createHash('sha256').update(layer).digest('hex')}`] },
  };
  return archiveOf({
    'manifest.json': JSON.stringify([{ Config: 'config', RepoTags: [PAUSE_IMAGE], Layers: ['layer'] }]),
    config: JSON.stringify(config),
    layer,
  });
}
