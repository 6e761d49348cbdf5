import { once } from 'node:events';
import net from 'node:net';
import { inject } from 'vitest';
import { Cluster } from './cluster';

export { ISOLATED_RUNTIME_CLASS } from './node-configuration';

/** The suite's cluster. Test files take turns, so a test may stop a node if it starts the node again. */
export const cluster = new Cluster(inject('cluster'));

/**
 * Lets nodes and pods reach the server at `url`, which listens on loopback only. Gives `stop`, and a `url` that
 * works from the tests too.
 */
export async function exposeToCluster(url) {
  const exposed = new URL(url);
  const target = { host: exposed.hostname, port: Number(exposed.port), noDelay: true, allowHalfOpen: true };
  const sockets = new Set();
  const server = net.createServer({ noDelay: true, allowHalfOpen: true }, (near) => {
    const far = net.connect(target);
    sockets.add(near);
    near.on('close', () => sockets.delete(near));
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  });
  await once(server.listen(0, cluster.hostAddress), 'listening');
  exposed.host = `${cluster.hostAddress}:${server.address().port}`;
  return {
    url: exposed.href.replace(/\/$/, ''),
    async stop() {
      for (const socket of sockets) socket.destroy(new Error('The relay has stopped.'));
      await once(server.close(), 'close');
    },
  };
}
