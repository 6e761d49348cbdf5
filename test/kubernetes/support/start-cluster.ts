import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { execute } from '@reprise/local-servers';
import { processIdentity, recordedProcess, writeAtomically } from '@reprise/platform';
import { cgroupsNamed } from './cgroups';
import { Cluster } from './cluster';
import { startControlPlane } from './control-plane';
import { writeCredentials } from './credentials';
import { addressesOf, NODE_NAMES, programEnv } from './layout';
import { Namespaces, PRINT_PID, printedPid } from './namespaces';
import { ISOLATED_RUNTIME_CLASS } from './node-configuration';
import { installPrograms } from './programs';

const PREFIX = 'reprise-cluster-';

/** Removes the cluster whose folder is `$0`. Its processes, mounts and links have gone with its namespaces. */
const REMOVE = `
while read -r cgroup; do
  for _ in $(seq 100); do
    [ ! -d "$cgroup" ] || find "$cgroup" -depth -type d -exec rmdir {} + && break
    sleep 0.1
  done
done <"$0/cgroups"
rm -rf --one-file-system "$0"`;

/**
 * Every process of the cluster is inside one PID namespace, whose first process only waits for the end of its
 * standard input. That end comes however the owner of the pipe ends, and the kernel then kills the rest. The link
 * is deleted first, because closing connections can keep a network namespace for minutes.
 */
const SUPERVISE = `unshare --net --pid --fork --kill-child sh -c '${PRINT_PID} && read _; ip link delete machine'
exec 2>/dev/null ${REMOVE}`;

/**
 * Installs and starts Kubernetes with two nodes. Needs root. All that the machine itself gets is a folder, cgroups
 * and one network link, and those are removed at `stop`, or when this process ends in any way.
 */
export async function startCluster(context) {
  if (process.getuid?.() !== 0) throw new Error('The tests need root to run Kubernetes.');
  await installPrograms(context);
  await removeAbandonedClusters();

  const folder = await fs.realpath(await fs.mkdtemp(path.join(os.tmpdir(), PREFIX)));
  const cgroups = Object.fromEntries(
    NODE_NAMES.map((node) => [node, cgroupsNamed(`${path.basename(folder)}-${node}`)]),
  );
  await fs.writeFile(path.join(folder, 'cgroups'), `${Object.values(cgroups).flat().join('\n')}\n`);
  const supervisor = spawn('sh', ['-c', SUPERVISE, folder], { detached: true, env: programEnv });
  const removed = once(supervisor, 'exit');
  const stop = async () => {
    supervisor.ref();
    supervisor.stdin.destroy();
    await removed;
  };

  try {
    const pid = await printedPid(supervisor);
    await writeAtomically(path.join(folder, 'supervisor'), await processIdentity(supervisor.pid));
    const cluster = new Cluster({ folder, pid, cgroups, addresses: await createNetwork(pid) });
    await writeCredentials(folder, cluster.addresses);
    const [servers] = await Promise.all([
      startControlPlane(cluster),
      ...cluster.nodes.map((node) => node.boot()),
    ]);
    await Promise.race([
      ...servers.map(({ failure }) => failure),
      Promise.all([...cluster.nodes.map((node) => node.join()), createRuntimeClass(cluster)]),
    ]);
    return Object.assign(cluster, { stop });
  } catch (error) {
    await stop();
    throw error;
  }
}

/** A cluster's folder and cgroups outlast it if its supervisor was killed too. */
async function removeAbandonedClusters() {
  for (const name of (await fs.readdir(os.tmpdir())).filter((each) => each.startsWith(PREFIX))) {
    const folder = path.join(os.tmpdir(), name);
    const file = path.join(folder, 'supervisor');
    if ((await fs.stat(file).catch(() => undefined))?.uid === 0 && !(await recordedProcess(file)))
      await execute('sh', ['-c', REMOVE, folder]).catch(() => undefined);
  }
}

/** Links the machine to a bridge in the namespace of `pid`, and gives the addresses on that bridge. */
async function createNetwork(pid) {
  const machine = new Namespaces(process.pid, ['--net']);
  const routes = await machine.run('ip', 'route');
  for (let number = 0, failure; ; number++) {
    if (number > 255) throw new Error('No network is free for a cluster.', { cause: failure });
    const [link, addresses] = [`reprise-k8s${number}`, addressesOf(number)];
    if (routes.includes(addresses.network)) continue;
    try {
      // Only one link can have the name, so two clusters that start together get different numbers.
      await machine.ip(`link add ${link} type veth peer name machine netns ${pid}`);
    } catch (error) {
      failure = error;
      continue;
    }
    await machine.ip(`address add ${addresses.host}/24 dev ${link}`, `link set ${link} up`);
    await new Namespaces(pid, ['--net']).ip(
      'link set lo up',
      // A bridge with no address of its own changes it as nodes come and go.
      'link add cluster0 address 02:00:00:00:01:00 up type bridge',
      `address add ${addresses.controlPlane}/24 dev cluster0`,
      'link set machine master cluster0 up',
    );
    return addresses;
  }
}

const createRuntimeClass = (cluster) =>
  cluster.apply({
    apiVersion: 'node.k8s.io/v1',
    kind: 'RuntimeClass',
    metadata: { name: ISOLATED_RUNTIME_CLASS },
    handler: ISOLATED_RUNTIME_CLASS,
  });
