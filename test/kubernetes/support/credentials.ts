import fs from 'node:fs';
import path from 'node:path';
import { generate } from 'selfsigned';
import { randomText } from '@reprise/platform';
import { API_SERVICE_ADDRESS, NODE_NAMES } from './layout';

const [DNS_NAME, IP_ADDRESS] = [2, 7];

/** By the name of each one's kubeconfig. */
const USERS = {
  admin: { name: 'admin', group: 'system:masters' },
  ...Object.fromEntries(
    NODE_NAMES.map((node) => [node, { name: `system:node:${node}`, group: 'system:nodes' }]),
  ),
};

/**
 * One certificate serves the API server and the kubelets, and is the API server's credential at the kubelets. Every
 * other client has a token.
 */
export const credentialsIn = (folder) => ({
  certificate: path.join(folder, 'certificate.pem'),
  key: path.join(folder, 'key.pem'),
  tokens: path.join(folder, 'tokens.csv'),
  kubeconfig: (user) => path.join(folder, `${user}.kubeconfig`),
});

export function writeKubeconfig(folder, addresses, user, token, namespace = 'default') {
  const files = credentialsIn(folder);
  const config = {
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [
      { name: 'test', cluster: { server: addresses.apiUrl, 'certificate-authority': files.certificate } },
    ],
    users: [{ name: user, user: { token } }],
    contexts: [{ name: 'test', context: { cluster: 'test', user, namespace } }],
    'current-context': 'test',
  };
  fs.writeFileSync(files.kubeconfig(user), JSON.stringify(config), { mode: 0o600 });
  return files.kubeconfig(user);
}

export async function writeCredentials(folder, addresses) {
  const files = credentialsIn(folder);
  const served = [addresses.controlPlane, API_SERVICE_ADDRESS, ...Object.values(addresses.nodes)];
  const subject = [
    { name: 'commonName', value: 'kube-apiserver' },
    { name: 'organizationName', value: USERS.admin.group },
  ];
  const pem = await generate(subject, {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'extKeyUsage', serverAuth: true, clientAuth: true },
      {
        name: 'subjectAltName',
        altNames: [
          { type: DNS_NAME, value: 'kubernetes.default.svc' },
          ...served.map((ip) => ({ type: IP_ADDRESS, ip })),
        ],
      },
    ],
  });
  fs.writeFileSync(files.certificate, pem.cert);
  fs.writeFileSync(files.key, pem.private, { mode: 0o600 });

  for (const [user, { name, group }] of Object.entries(USERS)) {
    const token = randomText(40);
    fs.appendFileSync(files.tokens, `${token},${name},${name},${group}\n`, { mode: 0o600 });
    writeKubeconfig(folder, addresses, user, token);
  }
}
