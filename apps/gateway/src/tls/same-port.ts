import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import tls from 'node:tls';
import type { Certificate } from './certificate';

/** The first byte of every TLS connection, and of no HTTP request. */
const HANDSHAKE = 0x16;

const REFUSAL = [
  'HTTP/1.1 403 Forbidden',
  'content-type: application/json',
  'connection: close',
  '',
  JSON.stringify({ errors: ['This gateway takes no plain HTTP from other hosts. Use https://.'] }),
].join('\r\n');

/** Who may use plain HTTP: anybody, or only programs at the gateway's own address. */
export type PlainHttp = 'anywhere' | 'local';

/**
 * Makes an HTTP server speak HTTPS too, on the same port, so that a gateway has one address for all of
 * its clients. Returns a function that closes every connection, even one that has sent nothing yet.
 */
export function acceptTls(
  server: Server,
  certificate: Certificate,
  plain: PlainHttp,
  idleMs: number,
): () => void {
  const listeners = server.listeners('connection') as ((socket: Socket) => void)[];
  const serveHttp = (socket: Socket): void => listeners.forEach((listener) => listener.call(server, socket));
  const secure = tls.createServer(
    { ...certificate, ALPNProtocols: ['http/1.1'], handshakeTimeout: idleMs },
    serveHttp,
  );
  secure.on('tlsClientError', (_error, socket) => socket.destroy());

  const open = new Set<Socket>();
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    const drop = (): void => void socket.destroy();
    open.add(socket);
    socket.once('close', () => open.delete(socket));
    socket.on('error', drop).once('end', drop).setTimeout(idleMs, drop);
    socket.once('data', (first: Buffer) => {
      socket.off('end', drop).setTimeout(0, drop).pause().unshift(first);
      if (first[0] === HANDSHAKE) return void secure.emit('connection', socket);
      if (plain === 'anywhere' || socket.remoteAddress === socket.localAddress) serveHttp(socket);
      else socket.end(REFUSAL).setTimeout(idleMs, drop);
      socket.resume();
    });
  });
  return () => open.forEach((socket) => socket.destroy());
}
