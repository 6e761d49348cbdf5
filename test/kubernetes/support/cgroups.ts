import fs from 'node:fs';
import path from 'node:path';

const ROOT = '/sys/fs/cgroup';
const UNIFIED = fs.existsSync(path.join(ROOT, 'cgroup.controllers'));

/** The hierarchies of cgroup v1, each with its mount point and this process's cgroup. */
const hierarchies = () =>
  Array.from(
    fs.readFileSync('/proc/self/cgroup', 'utf8').matchAll(/^\d+:([^:]+):(.*)$/gm),
    ([, controllers, own]) => ({
      controllers,
      own,
      mount: path.join(ROOT, controllers.replace('name=', '')),
    }),
  );

/**
 * Where a node's cgroups go. Under v1 that is inside this process's, whose limits then hold for the node. Under v2
 * a cgroup that has processes can give its children no controllers.
 */
export const cgroupsNamed = (name) =>
  UNIFIED ? [path.join(ROOT, name)] : hierarchies().map(({ mount, own }) => path.join(mount, own, name));

export function createCgroups(folders) {
  for (const folder of folders) {
    fs.mkdirSync(folder, { recursive: true });
    if (UNIFIED || !fs.existsSync(path.join(folder, 'cpuset.cpus'))) continue;
    // A new cpuset is empty, and takes no process.
    for (const file of ['cpuset.cpus', 'cpuset.mems'])
      fs.writeFileSync(path.join(folder, file), fs.readFileSync(path.join(folder, '..', file)));
  }
}

/** A command that runs the rest of its arguments in these cgroups. */
export const inCgroups = (folders) => [
  ...[
    'sh',
    '-ec',
    'while [ "$1" != -- ]; do echo $$ >"$1/cgroup.procs"; shift; done; shift; exec "$@"',
    'sh',
  ],
  ...[...folders, '--'],
];

/** Where a node's own programs run. Under v2 that is a child, which leaves the node's cgroup free for pods. */
export const cgroupsOfPrograms = (folders) => (UNIFIED ? [path.join(folders[0], 'programs')] : folders);

/** In a node's mount and cgroup namespaces, shows the node's cgroups as if they were all that there are. */
export async function mountCgroups(node) {
  if (UNIFIED) {
    await node.run('mount', '--types=cgroup2', 'none', ROOT);
    const controllers = await node.run('sed', 's/[^ ]*/+&/g', `${ROOT}/cgroup.controllers`);
    const script = 'echo 1 >programs/cgroup.procs && echo "$0" >cgroup.subtree_control';
    await node.run('sh', '-c', `cd ${ROOT} && ${script}`, controllers.trim());
    return;
  }
  await node.run('mount', '--types=tmpfs', 'none', ROOT);
  for (const { controllers, mount } of hierarchies()) {
    const options = controllers.startsWith('name=') ? `none,${controllers}` : controllers;
    await node.run('mount', '--mkdir', '--types=cgroup', `--options=${options}`, 'none', mount);
  }
}
