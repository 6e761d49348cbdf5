import dgram from 'node:dgram';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { forward } from './forwarders';
import { readinessOf } from './readiness';

const host = '127.0.0.1';

async function listening(server) {
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

async function published(protocol, port, preferred = 0) {
  const forwarder = await forward(protocol, { host, port: preferred }, { host, port });
  onTestFinished(() => forwarder.stop());
  return forwarder.port;
}

describe('a published port', () => {
  it('carries a reply to a client that has finished sending, and takes another port if its own is gone', async () => {
    const shout = (socket) => {
      let heard = '';
      socket.on('data', (chunk) => (heard += chunk)).on('end', () => socket.end(heard.toUpperCase()));
    };
    const taken = await listening(net.createServer({ allowHalfOpen: true }, shout));
    const port = await published('tcp', taken, taken);

    expect(port).not.toBe(taken);
    expect(await text(net.connect({ host, port }).end('hello'))).toBe('HELLO');
  });

  it('gives each UDP client its own replies', async () => {
    const [echo, ...clients] = [0, 1, 2].map(() => dgram.createSocket('udp4'));
    onTestFinished(() => [echo, ...clients].forEach((socket) => socket.close()));
    echo.on('message', (message, from) => echo.send(message, from.port, from.address));
    await once(echo.bind(0, host), 'listening');
    const port = await published('udp', echo.address().port);

    const replies = clients.map((client, index) => {
      client.send(`from ${index}`, port, host);
      return once(client, 'message').then(([reply]) => String(reply));
    });
    expect(await Promise.all(replies)).toEqual(['from 0', 'from 1']);
  });
});

describe('readiness', () => {
  const quickly = { intervalSeconds: 0, timeoutSeconds: 20 };

  it('comes with the first good answer, and goes with the third bad one in a row', async () => {
    const statuses = [503, 302, 204, 500, 500, 200, 500, 500, 500];
    let asked = 0;
    const port = await listening(
      http.createServer((_, response) => response.writeHead(statuses[asked++]).end()),
    );
    const probe = { kind: 'http', port, path: '/is it up?', statuses: [200, 299], ...quickly };
    const changes = readinessOf(probe, host, false, new AbortController().signal);

    expect([(await changes.next()).value, asked]).toEqual([true, 3]);
    expect([(await changes.next()).value, asked]).toEqual([false, 9]);
  });

  it('by port follows whether anything listens', async () => {
    const server = net.createServer((socket) => socket.on('error', () => undefined));
    const probe = { kind: 'port', port: await listening(server), ...quickly };
    const changes = readinessOf(probe, host, false, new AbortController().signal);

    expect((await changes.next()).value).toBe(true);
    server.close();
    expect((await changes.next()).value).toBe(false);
  });
});
