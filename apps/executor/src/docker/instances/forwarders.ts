import dgram from 'node:dgram';
import { once } from 'node:events';
import net from 'node:net';
import { LRUCache } from 'lru-cache';
import type { PortProtocol } from '@reprise/domain';

export interface Address {
  host: string;
  port: number;
}

export interface Forwarder {
  /** The port that the forwarder listens on. */
  port: number;
  stop(): Promise<void>;
}

/** For each published port, so that its clients cannot use up the executor's file descriptors. */
const MAX_CLIENTS = 1024;

/**
 * Publishes a container's port. The engine cannot do that, because it publishes nothing from a network that has no way
 * out. If `from.port` cannot be had, any free port is taken.
 */
export function forward(protocol: PortProtocol, from: Address, to: Address): Promise<Forwarder> {
  const open = protocol === 'tcp' ? forwardTcp : forwardUdp;
  return open(from, to).catch((error: unknown) => {
    if (from.port === 0) throw error;
    return open({ ...from, port: 0 }, to);
  });
}

async function forwardTcp(from: Address, to: Address): Promise<Forwarder> {
  const sockets = new Set<net.Socket>();
  const server = net.createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    const service = net.connect({ ...to, allowHalfOpen: true, noDelay: true });
    for (const [socket, other] of [
      [client, service],
      [service, client],
    ] as const) {
      sockets.add(socket);
      socket.on('error', () => other.destroy()).on('close', () => sockets.delete(socket));
      socket.pipe(other);
    }
  });
  server.maxConnections = MAX_CLIENTS;
  await once(server.listen(from), 'listening');
  // A failed accept costs that one client its connection.
  server.on('error', () => undefined);
  return {
    port: (server.address() as net.AddressInfo).port,
    stop: async () => {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}

/** Each client gets a socket of its own towards the container, so that replies find their way back. */
async function forwardUdp(from: Address, to: Address): Promise<Forwarder> {
  const dropPacket = (): void => undefined;
  const server = dgram.createSocket(net.isIPv6(from.host) ? 'udp6' : 'udp4');
  const clients = new LRUCache<string, dgram.Socket>({
    max: MAX_CLIENTS,
    dispose: (socket) => socket.close(),
  });
  server.on('message', (message, { address, port }) => {
    const key = `${address}/${port}`;
    let socket = clients.get(key);
    if (!socket) {
      socket = dgram.createSocket('udp4').on('error', dropPacket);
      socket.on('message', (reply, sender) => {
        if (sender.address === to.host) server.send(reply, port, address);
      });
      clients.set(key, socket);
    }
    socket.send(message, to.port, to.host);
  });
  await once(server.bind(from.port, from.host), 'listening').catch((error: unknown) => {
    server.close();
    throw error;
  });
  server.on('error', dropPacket);
  return {
    port: server.address().port,
    stop: async () => {
      clients.clear();
      await once(server.close(), 'close');
    },
  };
}
