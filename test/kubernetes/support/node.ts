import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { endRecordedProcess, processIdentity, recordedProcess } from '@reprise/platform';
import { cgroupsOfPrograms, createCgroups, inCgroups, mountCgroups } from './cgroups';
import { credentialsIn } from './credentials';
import { NODE_NAMES, POD_NETWORK, podNetworkOf, programEnv, SERVICE_NETWORK } from './layout';
import { flags, Namespaces, PRINT_PID, printedPid } from './namespaces';
import { ISOLATED_BRIDGE, writeNodeConfiguration } from './node-configuration';
import { installed } from './programs';

const NAMESPACES = ['--net', '--mount', '--pid', '--uts', '--ipc', '--cgroup'];

/** What a kubelet sets for the whole machine when it starts. */
const KUBELET_SYSCTLS = [
  ...['vm/overcommit_memory', 'vm/panic_on_oom', 'kernel/panic', 'kernel/panic_on_oops'],
  ...['kernel/keys/root_maxkeys', 'kernel/keys/root_maxbytes'],
];

/** These belong to the network namespace. */
const NETWORK_SYSCTLS = [
  'ipv4/ip_forward',
  'bridge/bridge-nf-call-iptables',
  'ipv6/conf/default/disable_ipv6',
];

/** A kubelet with its own containerd, in namespaces inside the control plane's. Any process can stop or start it. */
export class ClusterNode {
  constructor(cluster, name) {
    Object.assign(this, { cluster, name, address: cluster.addresses.nodes[name] });
    this.folder = path.join(cluster.folder, name);
    this.processFile = path.join(this.folder, 'process');
    this.cgroups = cluster.cgroups[name];
    this.controlPlaneNetwork = new Namespaces(cluster.pid, ['--net']);
  }

  async namespaces() {
    const pid = await recordedProcess(this.processFile);
    if (!pid) throw new Error(`${this.name} is stopped.`);
    return new Namespaces(pid, NAMESPACES, inCgroups(cgroupsOfPrograms(this.cgroups)));
  }

  /** Runs a program on the node, and gives its standard output. */
  run = async (...command) => (await this.namespaces()).run(...command);

  importArchive = (file, name) =>
    this.run(
      'ctr',
      '--namespace=k8s.io',
      'images',
      'import',
      ...(name ? [`--index-name=${name}`] : []),
      file,
    );

  /** Cuts the node off from the control plane, the other node and the tests. Its pods keep running. */
  disconnect = () => this.controlPlaneNetwork.ip(`link set ${this.name} down`);
  connect = () => this.controlPlaneNetwork.ip(`link set ${this.name} up`);

  /** Ends all of the node's processes at once, as a power cut would. Its disk stays. */
  async stop() {
    if (!(await recordedProcess(this.processFile))) return;
    await this.controlPlaneNetwork.ip(`link delete ${this.name}`);
    await endRecordedProcess(this.processFile, 0);
  }

  /** Starts the node unless it is running, and waits until it takes pods. */
  async start() {
    if (await recordedProcess(this.processFile)) return;
    await this.boot();
    await this.join();
  }

  /** The first half of `start`, which needs no API server. */
  async boot() {
    writeNodeConfiguration(this.cluster, this.name, this.folder);
    createCgroups([...this.cgroups, ...cgroupsOfPrograms(this.cgroups)]);
    const pid = await this.createNamespaces();
    const node = await this.namespaces();
    await this.mountFileSystems(node);
    await this.createNetwork(node, pid);
    const config = path.join(this.folder, 'containerd.toml');
    const containerd = await node.start('containerd', this.folder, ['containerd', `--config=${config}`]);
    await containerd.until(() => fs.promises.access(`/proc/${pid}/root/run/containerd/containerd.sock`));
    await containerd.until(() => this.importArchive(installed.pauseArchive));
  }

  async join() {
    const node = await this.namespaces();
    const start = (program, options) =>
      node.start(program, this.folder, [
        program,
        ...flags({ config: path.join(this.folder, `${program}.json`), ...options }),
      ]);
    const kubeconfig = credentialsIn(this.cluster.folder).kubeconfig(this.name);
    const kubelet = await start('kubelet', { kubeconfig, 'node-ip': this.address });
    const proxy = await start('kube-proxy');
    await Promise.race([proxy.failure, kubelet.until(() => this.checkReady())]);
  }

  async checkReady() {
    // After a short stop, the API server still has the status from before. So ask the kubelet itself as well.
    await this.cluster.api(`/api/v1/nodes/${this.name}/proxy/healthz`);
    const { spec, status } = JSON.parse(await this.cluster.api(`/api/v1/nodes/${this.name}`));
    const ready = status.conditions.find(({ type }) => type === 'Ready');
    if (ready?.status !== 'True') throw new Error(ready?.message);
    const taint = spec.taints?.find(({ key }) => /\/(not-ready|unreachable)$/.test(key));
    if (taint) throw new Error(`it has the taint ${taint.key}`);
  }

  async createNamespaces() {
    const [program, ...args] = new Namespaces(
      this.cluster.pid,
      ['--pid'],
      inCgroups(this.cgroups),
    ).commandLine(
      ...['unshare', ...NAMESPACES, '--fork', '--propagation=slave'],
      ...['sh', '-c', `${PRINT_PID} && exec "$@"`, 'sh', ...installed.pause],
    );
    const pid = await printedPid(spawn(program, args, { detached: true, env: programEnv }));
    fs.writeFileSync(this.processFile, await processIdentity(pid));
    return pid;
  }

  async mountFileSystems(node) {
    const mount = (...args) => node.run('mount', '--no-mtab', ...args);
    await mount('--types=proc', 'none', '/proc');
    await mount('--types=sysfs', 'none', '/sys');
    // With these of its own, the node finds neither the other node's engine nor the machine's.
    await mount('--types=tmpfs', 'none', '/run');
    for (const target of ['/var/lib', '/var/log']) {
      const source = path.join(this.folder, path.basename(target));
      fs.mkdirSync(source, { recursive: true });
      await mount('--bind', source, target);
    }
    await mountCgroups(node);

    // Only the sysctls of the node's own network can be written. The kubelet writes its others to plain files.
    await mount('--bind', '/proc/sys/net', '/proc/sys/net');
    await mount('--rbind', '/proc/sys', '/proc/sys');
    await mount('--options=remount,bind,ro', '/proc/sys');
    for (const name of KUBELET_SYSCTLS) {
      const file = path.join(this.folder, path.basename(name));
      fs.writeFileSync(file, '0');
      await mount('--bind', file, `/proc/sys/${name}`);
    }
    await mount('--make-rshared', '/');
  }

  /** There is no default route, so nothing leaves the cluster but for the tests' own address. */
  async createNetwork(node, pid) {
    const { network, nodes } = this.cluster.addresses;
    // The same at every start, because neighbours remember it.
    const hardwareAddress = `02:00:00:00:00:0${NODE_NAMES.indexOf(this.name) + 1}`;
    await this.controlPlaneNetwork.ip(
      `link add ${this.name} type veth peer name eth0 address ${hardwareAddress} netns ${pid}`,
      `link set ${this.name} master cluster0 up`,
    );
    await node.run('hostname', this.name);
    await node.run('sh', '-c', 'cd /proc/sys/net && echo 1 | tee "$@"', 'sh', ...NETWORK_SYSCTLS);
    await node.ip(
      'link set lo up',
      `address add ${this.address}/24 dev eth0`,
      'link set eth0 up',
      `route add ${SERVICE_NETWORK} dev eth0`,
      ...NODE_NAMES.filter((other) => other !== this.name).map(
        (other) => `route add ${podNetworkOf(other)} via ${nodes[other]}`,
      ),
    );
    for (const rule of [
      `-t nat -A POSTROUTING -s ${POD_NETWORK} -d ${network} -j MASQUERADE`,
      `-t raw -A PREROUTING -i ${ISOLATED_BRIDGE} -j DROP`,
    ])
      await node.run('iptables', ...rule.split(' '));
  }
}
