import { once } from 'node:events';
import http from 'node:http';
import { inject, onTestFinished } from 'vitest';
import { Cluster } from './cluster';
import { exposeAt } from './relay';

export { enforceNetworkPolicies } from './network-policies';
export { ISOLATED_RUNTIME_CLASS } from './node-configuration';

/** The suite's cluster. Test files take turns, so a test may stop a node if it starts the node again. */
export const cluster = new Cluster(inject('cluster'));

/** Lets nodes and pods reach the server at `url`, which listens on loopback only. The tests can use the new `url` too. */
export const exposeToCluster = (url) => exposeAt(cluster.hostAddress, url);

/** A server that jobs with `internet` can reach, for the length of a test. It refuses until `open` is called. */
export async function startGate() {
  let isOpen = false;
  const server = http.createServer((_, response) => response.writeHead(isOpen ? 200 : 503).end());
  await once(server.listen(0, cluster.hostAddress), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://${cluster.hostAddress}:${server.address().port}`;
  return {
    waitCommand: `until wget -qO- ${url} 2>/dev/null; do sleep 0.2; done`,
    open: () => (isOpen = true),
  };
}
