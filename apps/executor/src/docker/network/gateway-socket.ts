import { once } from 'node:events';
import fs from 'node:fs/promises';
import net from 'node:net';
import tls from 'node:tls';
import type { Running } from '@reprise/platform';

export const GATEWAY_SOCKET = 'gateway.sock';

/** The first byte of every TLS connection. */
const HANDSHAKE = 0x16;

/** A Unix socket in `folder`. Whatever connects to it is connected to the gateway, and can choose nothing else. */
export async function openGatewaySocket(folder: string, gateway: URL): Promise<Running> {
  await fs.mkdir(folder, { recursive: true });
  await fs.chmod(folder, 0o755);
  // A socket's path stops at 107 bytes, and a job's folder may be deeper than that.
  const handle = await fs.open(folder, 'r');
  const file = `/proc/self/fd/${handle.fd}/${GATEWAY_SOCKET}`;
  const open = new Set<net.Socket>();
  const server = net.createServer({ allowHalfOpen: true }, (inside) => {
    const drop = (): void => void inside.destroy();
    open.add(inside);
    inside.on('error', drop).once('end', drop);
    inside.once('close', () => open.delete(inside));
    inside.once('data', (first: Buffer) => {
      const outside = connect(gateway, first[0] === HANDSHAKE).on('error', drop);
      inside.off('end', drop).once('close', () => outside.destroy());
      outside.write(first);
      inside.pipe(outside).pipe(inside);
    });
  });
  const stop = async (): Promise<void> => {
    for (const socket of open) socket.destroy();
    await new Promise((closed) => server.close(closed));
    await handle.close();
  };
  try {
    await fs.rm(file, { force: true });
    await once(server.listen({ path: file, readableAll: true, writableAll: true }), 'listening');
  } catch (error) {
    await stop();
    throw error;
  }
  return { stop };
}

/** Where the executor reaches the gateway by TLS, a container's plain HTTP does not cross the network bare. */
function connect(gateway: URL, encrypted: boolean): net.Socket {
  const secure = gateway.protocol === 'https:';
  const host = gateway.hostname.replace(/^\[|\]$/g, '');
  const address = { host, port: Number(gateway.port || (secure ? 443 : 80)) };
  const socket =
    secure && !encrypted
      ? tls.connect({ ...address, servername: net.isIP(host) ? undefined : host })
      : net.connect(address);
  return socket.setNoDelay();
}
