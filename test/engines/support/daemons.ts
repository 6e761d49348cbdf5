import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Docker from 'dockerode';
import { Daemon, searchPath } from '@reprise/local-servers';
import { connectionTo, recordedProcess } from '@reprise/platform';
import { condaPackages, debianPackages } from './install';

/** A private /run keeps an engine from finding another's containerd, locks and networks. */
const ISOLATE = 'mount -t tmpfs tmpfs /run && mount --make-rshared / && ip link set lo up && exec "$@"';

const mountNamespaceOf = (pid) => fs.promises.readlink(`/proc/${pid}/ns/mnt`).catch(() => undefined);

/** An engine's helpers, such as conmon and containerd's shims, outlive it on purpose. */
async function killAllIn(namespace) {
  for (let found = true; found; await sleep(50)) {
    found = false;
    for (const pid of fs.readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
      if ((await mountNamespaceOf(pid)) !== namespace) continue;
      found = true;
      try {
        process.kill(Number(pid), 'SIGKILL');
      } catch {
        // It has ended meanwhile.
      }
    }
  }
}

/** Runs an engine in network and mount namespaces of its own, with no route to anywhere. Needs root. */
async function startEngine(folder, command, env) {
  const url = `unix://${folder}/engine.sock`;
  const args = ['--net', '--mount', 'sh', '-c', ISOLATE, 'sh', ...command(url)];
  const daemon = await Daemon.start('The engine', folder, 'unshare', args, env);
  const docker = new Docker(await connectionTo({ url }));
  await daemon.until(() => docker.ping());
  const pid = await recordedProcess(path.join(folder, 'process'));
  const namespace = await mountNamespaceOf(pid);
  if (namespace === (await mountNamespaceOf('self')))
    throw new Error('The engine has no namespace of its own.');
  async function stop() {
    for (const { Id } of await docker.listContainers({ all: true }).catch(() => []))
      await docker
        .getContainer(Id)
        .remove({ force: true })
        .catch(() => undefined);
    await daemon.stop();
    await killAllIn(namespace);
  }
  return { url, pid, docker, stop };
}

function startDocker(folder, PATH, settings) {
  const config = path.join(folder, 'daemon.json');
  const folders = { 'data-root': path.join(folder, 'data'), 'exec-root': '/run/docker' };
  fs.writeFileSync(config, JSON.stringify({ ...folders, 'shutdown-timeout': 1, ...settings }));
  return startEngine(folder, (url) => ['dockerd', '--config-file', config, '--host', url], { PATH });
}

/** The machine's own dockerd, which is 20.10 on Debian 12, with the classic image store. */
export const startClassicDocker = (folder) => startDocker(folder, searchPath(process.env), {});

/** Docker from a newer Debian suite, with the containerd image store. That suite's runc needs a newer glibc. */
export async function startCurrentDocker(folder, suite) {
  const root = await debianPackages(suite, ['docker.io', 'containerd']);
  const PATH = [path.join(root, 'usr/sbin'), path.join(root, 'usr/bin'), searchPath(process.env)].join(':');
  return startDocker(folder, PATH, { features: { 'containerd-snapshotter': true } });
}

export async function startPodman(folder) {
  const [root, init] = await Promise.all([
    condaPackages(['podman=5', 'aardvark-dns']),
    debianPackages('bookworm', ['catatonit']),
  ]);
  const helpers = ['lib/podman', 'libexec/podman', 'bin'].map((name) => path.join(root, name));
  const config = path.join(folder, '.config/containers');
  fs.mkdirSync(config, { recursive: true });
  fs.copyFileSync(path.join(root, 'etc/containers/policy.json'), path.join(config, 'policy.json'));
  const files = {
    CONTAINERS_CONF: `
      [containers]
      default_ulimits = []
      [network]
      network_config_dir = "${folder}/networks"
      [engine]
      cgroup_manager = "cgroupfs"
      events_logger = "file"
      lock_type = "file"
      runtime = "runc"
      image_copy_tmp_dir = "${folder}"
      conmon_path = ["${root}/bin/conmon"]
      helper_binaries_dir = ${JSON.stringify([...helpers, path.join(init, 'usr/bin')])}
      [engine.runtimes]
      runc = ["${root}/bin/runc"]`,
    CONTAINERS_STORAGE_CONF: `
      [storage]
      driver = "overlay"
      graphroot = "${folder}/data"
      runroot = "/run/containers/storage"`,
  };
  // Unlike Docker, Podman makes no exception for a registry on loopback. This entry covers every port.
  fs.writeFileSync(
    path.join(config, 'registries.conf'),
    '[[registry]]\nlocation = "127.0.0.1"\ninsecure = true',
  );
  const env = { HOME: folder, PATH: searchPath(process.env) };
  for (const [variable, text] of Object.entries(files))
    fs.writeFileSync((env[variable] = path.join(config, variable.toLowerCase())), text);
  return startEngine(folder, (url) => [`${root}/bin/podman`, 'system', 'service', '--time', '0', url], env);
}
