import fs from 'node:fs';
import path from 'node:path';
import { credentialsIn } from './credentials';
import { isolatedNetworkOf, POD_NETWORK, podNetworkOf } from './layout';
import { installed, PAUSE_IMAGE } from './programs';

/** A RuntimeClass whose pods have an address on a bridge that carries nothing. */
export const ISOLATED_RUNTIME_CLASS = 'isolated';
export const ISOLATED_BRIDGE = 'isolated0';

/** Has a `HOST/hosts.toml` for each registry that needs one. The nodes read it at every pull. */
export const registriesIn = (folder) => path.join(folder, 'registries');

const containerd = (cluster, folder) => `
version = 2
disabled_plugins = ["io.containerd.internal.v1.opt"]

[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "${PAUSE_IMAGE}"
disable_apparmor = true
# Root in a container may be unable to lower a score.
restrict_oom_score_adj = true
registry.config_path = "${registriesIn(cluster.folder)}"
cni.bin_dir = "${installed.networkPlugins}"
cni.conf_dir = "${folder}/networks/pods"
containerd.runtimes.runc.runtime_type = "io.containerd.runc.v2"
containerd.runtimes.${ISOLATED_RUNTIME_CLASS}.runtime_type = "io.containerd.runc.v2"
containerd.runtimes.${ISOLATED_RUNTIME_CLASS}.cni_conf_dir = "${folder}/networks/isolated"
`;

const bridgeNetwork = (bridge, subnet, options) => ({
  cniVersion: '1.0.0',
  name: bridge,
  plugins: [
    { type: 'bridge', bridge, ...options, ipam: { type: 'host-local', subnet, dataDir: '/run/ipam' } },
  ],
});

function kubelet({ folder, addresses }) {
  const { certificate, key } = credentialsIn(folder);
  return {
    apiVersion: 'kubelet.config.k8s.io/v1beta1',
    kind: 'KubeletConfiguration',
    tlsCertFile: certificate,
    tlsPrivateKeyFile: key,
    authentication: { x509: { clientCAFile: certificate } },
    containerRuntimeEndpoint: 'unix:///run/containerd/containerd.sock',
    clusterDNS: [addresses.controlPlane],
    clusterDomain: 'cluster.local',
    resolvConf: '',
    nodeLeaseDurationSeconds: 8,
    volumePluginDir: '/var/lib/kubelet/plugins-for-volumes',
    failCgroupV1: false,
    failSwapOn: false,
    oomScoreAdj: 0,
    // The disk is the machine's, however full that is, and an imported image cannot be pulled again.
    imageGCHighThresholdPercent: 100,
    evictionHard: { 'memory.available': '100Mi' },
  };
}

const proxy = ({ folder }) => ({
  apiVersion: 'kubeproxy.config.k8s.io/v1alpha1',
  kind: 'KubeProxyConfiguration',
  clientConnection: { kubeconfig: credentialsIn(folder).kubeconfig('admin') },
  clusterCIDR: POD_NETWORK,
  oomScoreAdj: 0,
  // The size of the table of connections is the machine's.
  conntrack: { maxPerCore: 0 },
});

export function writeNodeConfiguration(cluster, name, folder) {
  const files = {
    'containerd.toml': containerd(cluster, folder),
    'kubelet.json': kubelet(cluster),
    'kube-proxy.json': proxy(cluster),
    'networks/pods/pods.conflist': bridgeNetwork('pods0', podNetworkOf(name), {
      isDefaultGateway: true,
      hairpinMode: true,
    }),
    'networks/isolated/isolated.conflist': bridgeNetwork(ISOLATED_BRIDGE, isolatedNetworkOf(name)),
  };
  for (const [file, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, file)), { recursive: true });
    fs.writeFileSync(
      path.join(folder, file),
      typeof content === 'string' ? content : JSON.stringify(content),
    );
  }
}
