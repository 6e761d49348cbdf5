import { once } from 'node:events';
import net from 'node:net';

/** Relays a new port of `address` to the server at `url`. Gives the new `url`, and `stop`. */
export async function exposeAt(address, url) {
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
  await once(server.listen(0, address), 'listening');
  exposed.host = `${address}:${server.address().port}`;
  return {
    url: exposed.href.replace(/\/$/, ''),
    async stop() {
      for (const socket of sockets) socket.destroy(new Error('The relay has stopped.'));
      await once(server.close(), 'close');
    },
  };
}
