import { once } from 'node:events';
import net from 'node:net';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { Bus } from '@reprise/bus';
import { freePort, startNats } from '@reprise/local-servers';
import { randomText } from '@reprise/platform';
import { scratch } from '../support/processes';

let nats;
beforeAll(async () => {
  const context = { env: process.env, say: () => undefined, password: randomText(32), choosePort: freePort };
  nats = await startNats({ ...context, folder: scratch('nats') });
});
afterAll(() => nats.stop());

async function connect(url) {
  const bus = await Bus.connect(url);
  onTestFinished(() => bus.stop());
  return bus;
}

it('an attempt to connect that has timed out is closed, so that it cannot disturb the next', async () => {
  const url = new URL(nats.url);
  const serverPort = Number(url.port);
  const sockets = [];
  // The second connection gets no greeting.
  const proxy = net.createServer((near) => {
    near.on('error', () => undefined);
    if (sockets.push(near) === 2) return void near.resume();
    const far = net.connect(serverPort, '127.0.0.1').on('error', () => near.destroy());
    near.pipe(far).pipe(near);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  url.port = String(proxy.address().port);
  const bus = await connect(url.href);

  sockets[0].destroy();

  await expect.poll(() => sockets.length).toBeGreaterThan(2);
  await expect.poll(() => sockets[1].closed).toBe(true);
  await expect.poll(() => bus.isReachable()).toBe(true);
});

it('a reply that is not JSON fails its call, and nothing else', async () => {
  const bus = await connect(nats.url);
  bus.connection.nats.subscribe('test.garbled', { callback: (_, call) => call.respond('{"response": "cut') });

  await expect(bus.ask('test.garbled', {})).rejects.toThrow('Bad JSON');
});
