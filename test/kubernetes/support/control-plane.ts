import fs from 'node:fs';
import https from 'node:https';
import path from 'node:path';
import { credentialsIn } from './credentials';
import { SERVICE_NETWORK } from './layout';
import { flags, Namespaces } from './namespaces';

const ETCD_URL = 'http://127.0.0.1:2379';

/** How long a node can be silent before it is NotReady. The default is 50 seconds. */
const NODE_GRACE_SECONDS = 20;

const checkReady = (url, ca) =>
  new Promise((resolve, reject) => {
    const request = https.get(`${url}/readyz`, { ca, agent: false }, (response) => {
      response.resume();
      if (response.statusCode === 200) resolve();
      else reject(new Error(`/readyz answered ${response.statusCode}`));
    });
    request.on('error', reject);
  });

/** Starts etcd, the API server, the controllers, the scheduler and DNS. They are on no node, so any node can stop. */
export async function startControlPlane({ folder, pid, addresses }) {
  const { certificate, key, tokens, kubeconfig } = credentialsIn(folder);
  const namespaces = new Namespaces(pid, ['--net', '--pid']);
  const start = (program, options) =>
    namespaces.start(program, folder, ['unshare', '--mount-proc', program, ...flags(options)]);

  const etcd = await start('etcd', {
    'data-dir': path.join(folder, 'etcd/data'),
    'listen-client-urls': ETCD_URL,
    'advertise-client-urls': ETCD_URL,
    'unsafe-no-fsync': true,
  });
  const api = await start('kube-apiserver', {
    'etcd-servers': ETCD_URL,
    'advertise-address': addresses.controlPlane,
    'service-cluster-ip-range': SERVICE_NETWORK,
    'tls-cert-file': certificate,
    'tls-private-key-file': key,
    'client-ca-file': certificate,
    'token-auth-file': tokens,
    'authorization-mode': 'Node,RBAC',
    'service-account-issuer': 'https://kubernetes.default.svc',
    'service-account-key-file': certificate,
    'service-account-signing-key-file': key,
    'kubelet-certificate-authority': certificate,
    'kubelet-client-certificate': certificate,
    'kubelet-client-key': key,
    'kubelet-preferred-address-types': 'InternalIP',
  });
  await Promise.race([
    etcd.failure,
    api.until(() => checkReady(addresses.apiUrl, fs.readFileSync(certificate))),
  ]);

  const client = { kubeconfig: kubeconfig('admin'), 'leader-elect': false, 'secure-port': 0 };
  const corefile = path.join(folder, 'Corefile');
  fs.writeFileSync(
    corefile,
    `cluster.local {\n kubernetes {\n kubeconfig ${client.kubeconfig} test\n }\n}\n`,
  );
  return Promise.all([
    start('kube-controller-manager', {
      ...client,
      'root-ca-file': certificate,
      'service-account-private-key-file': key,
      'flex-volume-plugin-dir': path.join(folder, 'volume-plugins'),
      'node-monitor-period': '1s',
      'node-monitor-grace-period': `${NODE_GRACE_SECONDS}s`,
    }),
    start('kube-scheduler', client),
    start('coredns', { conf: corefile }),
  ]);
}
