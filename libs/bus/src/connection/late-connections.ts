import type { Socket } from 'node:net';
import { NodeTransport } from 'nats/lib/src/node_transport';

/**
 * Works around a fault of nats 2.29, which has no option for this. When an attempt to connect times out, the
 * client tries another server but leaves the first socket open. If that socket connects later, as it does when
 * a partition ends, its closing is taken for a loss of the connection in use. From then on the client has two
 * connections that feed one parser, and keeps replacing them. This closes the socket of such an attempt.
 */
function closeLateConnections(): void {
  const givenUp = new WeakSet<NodeTransport>();
  const { prototype } = NodeTransport;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each is called with its transport below.
  const { close, dial } = prototype;

  prototype.close = function (this: NodeTransport, error?: Error): Promise<void> {
    if (!this.connected) {
      givenUp.add(this);
      (this.socket as Socket | undefined)?.destroy();
    }
    return close.call(this, error);
  };

  prototype.dial = async function (this: NodeTransport, address): Promise<Socket> {
    const socket = await dial.call(this, address);
    if (!givenUp.has(this)) return socket;
    socket.destroy();
    throw new Error('The attempt to connect was given up.');
  };
}

closeLateConnections();
