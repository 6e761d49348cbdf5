import { MongoClient } from 'mongodb';
import { afterAll, afterEach, describe, expect, it } from 'vitest';
import { connectDatabase } from '@reprise/event-log';
import { servers } from '../support/processes';

// Every other test names a database of its own, so `reprise` and `test` are free for these.
const { username, password, host } = new URL(servers.mongoUrl);
const server = `mongodb://${username}:${password}@${host}`;
const admin = new MongoClient(servers.mongoUrl);

const writeLog = (name) =>
  admin
    .db(name)
    .collection('commits')
    .insertOne({ _id: 1, events: [{ stream: 'a', version: 1 }] });

async function databaseOf(url) {
  const db = await connectDatabase(url);
  await db.client.close();
  return db.databaseName;
}

afterEach(() => Promise.all(['test', 'reprise'].map((name) => admin.db(name).collection('commits').drop())));
afterAll(() => admin.close());

it.each([
  ['', 'reprise'],
  ['/', 'reprise'],
  ['?tlsCAFile=/dev/null&tls=false', 'reprise'],
  ['/?appName=/a/b', 'reprise'],
  ['/?appName=me@/a/b', 'reprise'],
  [`,${host}?appName=/a/b`, 'reprise'],
  ['/other?authSource=admin&appName=/a/b', 'other'],
  ['/test?authSource=admin', 'test'],
])('a URL that ends with "%s" means the database %s', async (rest, name) => {
  expect(await databaseOf(server + rest)).toBe(name);
});

describe('with a log in the database "test"', () => {
  const misread = `${server}?appName=/a/b`;

  it('a URL that the first release misread still opens that log', async () => {
    await writeLog('test');

    expect(await databaseOf(misread)).toBe('test');
    await expect(databaseOf(server)).rejects.toThrow(/log in "test" but none in "reprise". Put \/test or/);
  });

  it('and another in "reprise", that URL has to choose', async () => {
    await Promise.all(['test', 'reprise'].map(writeLog));

    await expect(databaseOf(misread)).rejects.toThrow(/log in "test" as well as in "reprise"/);
    expect(await databaseOf(server)).toBe('reprise');
  });
});

it.each([
  ['mongodb://me:hid/den@127.0.0.1:1', /REPRISE_MONGODB_URL is not a connection string/],
  ['mongodb+srv://me:hidden@localhost:1', /REPRISE_MONGODB_URL .* cannot have port number/],
  ['mongodb+srv://me:hidden@localhost?odd=/a/b', /at mongodb\+srv:\/\/localhost: .*unsupported options/],
  [
    'mongodb://127.0.0.1:1,127.0.0.1:2/db?tlsCertificateKeyFilePassword=hidden&odd=1',
    /at mongodb:\/\/127.0.0.1:1,127.0.0.1:2\/db: .*unsupported options/,
  ],
])('the error for %s names the cause, and no password', async (url, cause) => {
  const { message } = await connectDatabase(url).catch((error) => error);

  expect(message).toMatch(cause);
  expect(message).not.toMatch(/hid.?den/);
});
