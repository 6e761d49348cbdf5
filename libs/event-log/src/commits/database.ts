import { MongoClient, type Db } from 'mongodb';
import { messageOf, withoutCredentials } from '@reprise/platform';

/** Connects to the database that the URL names, or to `reprise` if it names none. */
export async function connectDatabase(url: string): Promise<Db> {
  try {
    const client = new MongoClient(url, {
      appName: 'reprise',
      ignoreUndefined: true,
      readPreference: 'primary',
      serverSelectionTimeoutMS: 5000,
    });
    await client.connect();
    return client.db(/^[^/]+\/\/[^/]+\/[^?]/.test(url) ? undefined : 'reprise');
  } catch (error) {
    throw new Error(`Cannot use MongoDB at ${withoutCredentials(url)}: ${messageOf(error)}`, {
      cause: error,
    });
  }
}
