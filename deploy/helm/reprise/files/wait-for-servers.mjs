// Runs in Reprise's image before a service starts, and ends when the bundled servers take that service's calls. With
// MONGODB_KEY, it first makes MongoDB a replica set with a user. Any number of copies can run at once.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import net from 'node:net';
import { setTimeout } from 'node:timers/promises';

const { NATS_HOST, MONGODB_HOST, MONGODB_KEY, MONGODB_PASSWORD } = process.env;
/** Of the replica set, the database and its user. */
const NAME = 'reprise';
const TIMEOUT_MS = 2000;
const AUTHENTICATION_FAILED = 18;

async function reachNats() {
  const socket = net.connect(4222, NATS_HOST);
  await once(socket, 'data', { signal: AbortSignal.timeout(TIMEOUT_MS) }).finally(() => socket.destroy());
}

/** Logs in, and gives `use` the client and the server's answer to `hello`. */
async function withMongo(username, password, authSource, use) {
  const { MongoClient } = createRequire('/opt/reprise/')('mongodb');
  const client = new MongoClient(`mongodb://${MONGODB_HOST}`, {
    auth: { username, password },
    authSource,
    directConnection: true,
    serverSelectionTimeoutMS: TIMEOUT_MS,
    connectTimeoutMS: TIMEOUT_MS,
  });
  try {
    await use(client, await client.db().command({ hello: 1 }));
  } finally {
    await client.close();
  }
}

function requirePrimary(_client, hello) {
  if (!hello.isWritablePrimary) throw new Error('it is not the primary yet');
}

async function prepare(client, hello) {
  // Only a member that has no configuration says this.
  if (hello.isreplicaset) {
    const members = [{ _id: 0, host: '127.0.0.1:27017' }];
    await client.db('admin').command({ replSetInitiate: { _id: NAME, members } });
  }
  requirePrimary(client, hello);
  const { users } = await client.db(NAME).command({ usersInfo: NAME });
  const command = users.length > 0 ? 'updateUser' : 'createUser';
  await client.db(NAME).command({ [command]: NAME, pwd: MONGODB_PASSWORD, roles: ['readWrite'] });
}

async function reachMongo() {
  try {
    await withMongo(NAME, MONGODB_PASSWORD, NAME, requirePrimary);
  } catch (error) {
    if (error.code !== AUTHENTICATION_FAILED) throw error;
    // Whoever has a replica set's key can log in as one of its members, even before there is a user.
    await withMongo('__system', MONGODB_KEY, 'local', prepare);
  }
}

async function waitFor(server, attempt) {
  for (let reported; ; await setTimeout(500)) {
    try {
      return await attempt();
    } catch ({ message }) {
      if (message !== reported) console.error(`Waiting for ${server}: ${(reported = message)}`);
    }
  }
}

// As its container's first process, this has no default action for the signal.
process.on('SIGTERM', () => process.exit(1));
await Promise.all([NATS_HOST && waitFor('NATS', reachNats), MONGODB_HOST && waitFor('MongoDB', reachMongo)]);
