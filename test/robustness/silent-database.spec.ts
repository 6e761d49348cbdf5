import { once } from 'node:events';
import net from 'node:net';
import { ConnectionString } from 'mongodb-connection-string-url';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { isOutage } from '@reprise/bus';
import { CommitStore, connectDatabase, Journal, transact, Writer } from '@reprise/event-log';
import { limitedWrite } from '@reprise/read-models';
import { id } from '../support/given';
import { newDatabaseUrl, withDatabase } from '../support/stack';

const NO_CHANNEL = { publish() {}, subscribe: () => () => undefined };
const SOCKET_LIMIT_MS = 2000;
const CALL_LIMIT_MS = 3000;
/** More than the kernel buffers for a loopback socket, so that the driver has to wait to send the rest. */
const LARGE = 'x'.repeat(14 * 2 ** 20);

/** Relays to MongoDB. A silenced connection stays open and reads nothing more, as in a network partition. */
class Proxy {
  sockets = [];
  triggers = [];

  constructor(mongoUrl) {
    this.mongoUrl = mongoUrl;
    const [host, port] = new ConnectionString(mongoUrl).hosts[0].split(':');
    this.server = net.createServer((client) => {
      const upstream = net.connect(Number(port), host);
      for (const socket of [client, upstream]) this.sockets.push(socket.on('error', () => undefined));
      upstream.pipe(client);
      client.on('data', (chunk) => {
        if (this.triggers.some((text) => chunk.includes(text))) client.pause();
        else upstream.write(chunk);
      });
    });
  }

  /** From now on, a connection goes silent when it is to carry `text`. */
  silenceAt(text) {
    this.triggers.push(text);
  }

  async start() {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
  }

  url(options) {
    const url = new ConnectionString(this.mongoUrl);
    url.hosts = [`127.0.0.1:${this.server.address().port}`];
    for (const [name, value] of Object.entries({ directConnection: true, ...options }))
      url.searchParams.set(name, String(value));
    return url.toString();
  }

  stop() {
    for (const socket of this.sockets) socket.destroy();
    this.server.close();
  }
}

let proxy, db, journal;

beforeEach(async () => {
  proxy = new Proxy(newDatabaseUrl());
  await proxy.start();
});

afterEach(async () => {
  await journal?.stop();
  await db.client.close();
  proxy.stop();
  await withDatabase(proxy.mongoUrl, (direct) => direct.dropDatabase());
  journal = undefined;
});

/** The indexes are built directly first, because that can take longer than a test's short limits. */
async function connect(options) {
  await withDatabase(proxy.mongoUrl, (direct) => CommitStore.open(direct));
  db = await connectDatabase(proxy.url(options));
}

const createUser = (writer, name, username = name) =>
  transact(writer, 'intake', { actor: 'test', causation: 'test', correlation: 'test' }, (transaction) => {
    transaction.record('user', id('user', name), [{ type: 'UserCreated', data: { username, admin: false } }]);
  });

describe('when MongoDB goes silent', () => {
  it('a call has limits for a connection and for its reply, unless the URL sets others', async () => {
    await connect({ waitQueueTimeoutMS: 7000 });

    expect(db.client.options).toMatchObject({ socketTimeoutMS: 40_000, waitQueueTimeoutMS: 7000 });
  });

  it('a write outside the log fails as an outage, and the next write succeeds', async () => {
    await connect({ socketTimeoutMS: SOCKET_LIMIT_MS, retryWrites: false });
    const notes = db.collection('notes');
    proxy.silenceAt('unheard');

    await expect(notes.insertOne({ _id: 'unheard' })).rejects.toSatisfy(isOutage);
    await notes.insertOne({ _id: 'heard' });
    expect(await notes.distinct('_id')).toEqual(['heard']);
  });

  it('a large write of rows or secrets fails though the driver closed its socket with bytes unsent', async () => {
    await connect({ socketTimeoutMS: 500, retryWrites: false });
    proxy.silenceAt('unheard');

    const write = db.collection('notes').insertOne({ _id: 'unheard', text: LARGE });
    await expect(limitedWrite(write, 1500)).rejects.toMatchObject({ code: 'unavailable' });
  });

  it('an append fails though the driver closed its socket with bytes unsent, and later ones succeed', async () => {
    await connect({ socketTimeoutMS: SOCKET_LIMIT_MS, retryWrites: false });
    journal = await Journal.open(db, NO_CHANNEL, console, CALL_LIMIT_MS);
    const writer = new Writer(journal, SOCKET_LIMIT_MS);
    proxy.silenceAt('unheard');

    await expect(createUser(writer, 'lost', `unheard${LARGE}`)).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringContaining('the event log did not confirm a write'),
    });
    await Promise.all([createUser(writer, 'ada'), createUser(writer, 'bob')]);
    expect((await journal.read(0)).map(({ data }) => data.username)).toEqual(['ada', 'bob']);
  });
});
