import path from 'node:path';
import { searchPath } from '@reprise/local-servers';
import { installed } from './programs';

export const NODE_NAMES = ['node1', 'node2'];
export const POD_NETWORK = '10.244.0.0/16';
export const SERVICE_NETWORK = '10.96.0.0/16';
export const API_SERVICE_ADDRESS = '10.96.0.1';

/** The whole environment of the cluster's programs. It has no proxy. */
export const programEnv = { PATH: [installed.path, searchPath(process.env)].join(path.delimiter) };

/**
 * The addresses of cluster `number`, in the range that RFC 2544 sets aside for tests. A bridge in the control
 * plane's namespace joins them. Pod and service addresses are the same in every cluster, and never leave it.
 */
export function addressesOf(number) {
  const address = (last) => `198.18.${number}.${last}`;
  return {
    network: `${address(0)}/24`,
    host: address(1),
    controlPlane: address(2),
    apiUrl: `https://${address(2)}:6443`,
    nodes: Object.fromEntries(NODE_NAMES.map((name, index) => [name, address(11 + index)])),
  };
}

export const podNetworkOf = (node) => `10.244.${NODE_NAMES.indexOf(node) + 1}.0/24`;
export const isolatedNetworkOf = (node) => `10.245.${NODE_NAMES.indexOf(node) + 1}.0/24`;
