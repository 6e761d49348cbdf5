import { MongoClient, MongoServerError, type Db } from 'mongodb';
import { ConnectionString } from 'mongodb-connection-string-url';
import { messageOf } from '@reprise/platform';

const DEFAULT_DATABASE = 'reprise';
const UNAUTHORIZED = 13;

/** Release 0.1.0 took a `/` in a URL's options for the start of a database's name, and so got the driver's default. */
const MISREAD_BY_FIRST_RELEASE = /^[^/]+\/\/[^/]+\/[^?]/;
const DRIVER_DEFAULT = 'test';

/**
 * A network partition closes no connection. The driver gives up a member, and the calls that wait for it, once
 * the member has been silent for the sum of these. By default that takes 40 seconds. The URL may override them.
 */
const MONITORING = { heartbeatFrequencyMS: 2000, connectTimeoutMS: 5000 };
/** By default a call waits for ever, for a connection and for its reply. A list may take 30 seconds, so these are longer. */
const WAITING = { waitQueueTimeoutMS: 40_000, socketTimeoutMS: 40_000 };

/** Connects to the database that the URL names, or to `reprise` if it names none. */
export async function connectDatabase(url: string): Promise<Db> {
  const { protocol, hosts, pathname, searchParams } = parse(url);
  const timing = Object.entries({ ...MONITORING, ...WAITING }).filter(([name]) => !searchParams.has(name));
  const named = pathname.length > 1;
  let client: MongoClient | undefined;
  try {
    client = new MongoClient(url, {
      appName: 'reprise',
      ignoreUndefined: true,
      readPreference: 'primary',
      serverSelectionTimeoutMS: 5000,
      ...Object.fromEntries(timing),
    });
    await client.connect();
    return named ? client.db() : await defaultDatabase(client, url);
  } catch (error) {
    await client?.close();
    // Options are left out along with the credentials, because some of them are passwords.
    const address = `${protocol}//${hosts.join(',')}${named ? pathname : ''}`;
    throw new Error(`Cannot use MongoDB at ${address}: ${messageOf(error)}`, { cause: error });
  }
}

function parse(url: string): ConnectionString {
  try {
    return new ConnectionString(url);
  } catch (error) {
    throw new Error(
      `Cannot use MongoDB: REPRISE_MONGODB_URL is not a connection string: ${messageOf(error)}`,
      { cause: error },
    );
  }
}

/** Finds a log that the first release put in the driver's default database. Throws if it is unclear which log is meant. */
async function defaultDatabase(client: MongoClient, url: string): Promise<Db> {
  const [usual, misplaced] = [client.db(DEFAULT_DATABASE), client.db(DRIVER_DEFAULT)];
  if (!(await hasLog(misplaced))) return usual;
  const [wasMisread, usualHasLog] = [MISREAD_BY_FIRST_RELEASE.test(url), await hasLog(usual)];
  if (wasMisread && !usualHasLog) return misplaced;
  if (!wasMisread && usualHasLog) return usual;
  throw new Error(
    `REPRISE_MONGODB_URL names no database, and there is an event log in "${DRIVER_DEFAULT}" ` +
      `${usualHasLog ? 'as well as' : 'but none'} in "${DEFAULT_DATABASE}". ` +
      `Put /${DRIVER_DEFAULT} or /${DEFAULT_DATABASE} after the URL's hosts to choose. ` +
      'If the URL has a password and no authSource, also add the option authSource=admin.',
  );
}

/** A database that this user may not read has no log that the user wrote. */
async function hasLog(db: Db): Promise<boolean> {
  try {
    const first = await db
      .collection<{ _id: number }>('commits')
      .findOne({ _id: 1, 'events.stream': { $exists: true } }, { projection: { _id: 1 } });
    return first !== null;
  } catch (error) {
    if (error instanceof MongoServerError && error.code === UNAUTHORIZED) return false;
    throw error;
  }
}
