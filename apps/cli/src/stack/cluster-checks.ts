import { INTERNAL } from '@reprise/contracts';
import { EMPTY_HASH, isTrashed, timestampOf, type CollectionEvent } from '@reprise/domain';
import { CommitStore, DURABLE } from '@reprise/event-log';
import { keyedHash, randomText, SettingError } from '@reprise/platform';
import type { Connections } from '@reprise/service';
import { refuseUnlessAccepted } from './accepted-changes';

/** The one document of the collection `cluster`. The first service that opens a database writes it. */
interface ClusterRecord {
  _id: 'cluster';
  /** Identifies this database. Copies of the database share the id. */
  id: string;
  /** A keyed hash, from which the key cannot be found. */
  keyCheck: string;
}

/** What a database has when a process opens it. */
export interface FoundDatabase {
  id: string | undefined;
  hasEvents: boolean;
}

export interface ClusterChecks {
  usesBlocks: boolean;
  /** Throws to refuse the database, before anything is recorded in it. */
  checkDatabase?: (found: FoundDatabase) => void;
}

const DATABASE_ID_SUBJECT = `${INTERNAL}.cluster.database`;
const REPLY_TIMEOUT_MS = 1000;

const RECENT_EVENTS = 2000;
const SAMPLED_EVENTS = 50;
const COLLECTION_CREATION_EVENTS: CollectionEvent['type'][] = ['CollectionCreated', 'ResultCollected'];

/**
 * Refuses a database, block store and NATS account that do not belong to one cluster, before any service can
 * write to them. Returns the database's id.
 */
export async function joinCluster(connections: Connections, checks: ClusterChecks): Promise<string> {
  const { db, journal } = await connections.storage();
  const records = db.collection<ClusterRecord>('cluster', DURABLE);
  const keyCheck = keyedHash(connections.secretKey, 'key check', '');

  const found = await records.findOne({ _id: 'cluster' });
  checks.checkDatabase?.({ id: found?.id, hasEvents: journal.position > 0 });
  if (checks.usesBlocks) await checkBlockStore(connections);

  const record =
    found ??
    (await records.findOneAndUpdate(
      { _id: 'cluster' },
      { $setOnInsert: { id: randomText(20), keyCheck } },
      { upsert: true, returnDocument: 'after' },
    ));
  if (!record) throw new Error('MongoDB did not return the record of the cluster that it was given.');
  await checkNatsAccount(connections, record.id);
  if (record.keyCheck !== keyCheck) {
    // Not refused: changing the key is how an operator ends all tokens.
    connections.log.warn(
      'This database was last used with another REPRISE_SECRET_KEY. Tokens and block signatures made with that key do not work here',
    );
    await records.updateOne({ _id: 'cluster' }, { $set: { keyCheck } });
  }
  return record.id;
}

/** Checks the block store by its content, so a store that was moved or copied passes. */
async function checkBlockStore(connections: Connections): Promise<void> {
  const blocks = await connections.blocks();
  let missing: string | undefined;
  for await (const hash of sampleManifestHashes(connections)) {
    if (await blocks.has(hash)) return;
    missing = hash;
  }
  if (missing === undefined) return;
  const { settings } = connections;
  const variable = settings.optional('REPRISE_S3_BUCKET') ? 'REPRISE_S3_BUCKET' : 'REPRISE_BLOCKS_DIR';
  refuseUnlessAccepted(
    settings,
    'blocks',
    `The block store ${settings.optional(variable)} (${variable}) lacks the collections of the database ` +
      `that REPRISE_MONGODB_URL names, such as ${missing}. One of the two belongs to another stack, ` +
      'or the blocks are lost.',
  );
}

/** The hashes of some recent and some early collections, which garbage collection must have kept. */
async function* sampleManifestHashes(connections: Connections): AsyncGenerator<string> {
  const { db, journal } = await connections.storage();
  const store = await CommitStore.open(db);
  const now = timestampOf(Date.now());
  for (const first of new Set([Math.max(journal.position - RECENT_EVENTS, 1), 1])) {
    const commits = await store.select(first, journal.position, SAMPLED_EVENTS, {
      types: COLLECTION_CREATION_EVENTS,
    });
    for (const { stream } of commits.flatMap(({ events }) => events)) {
      // A collection that cannot be read must not keep the services from starting.
      const collection = await journal.load('collection', stream).catch(() => undefined);
      if (collection && !isTrashed(collection, now) && collection.content.hash !== EMPTY_HASH)
        yield collection.content.hash;
    }
  }
}

/**
 * Checks that services already on this NATS account use the same database, and then answers the same check for
 * later services.
 */
async function checkNatsAccount({ bus: { connection } }: Connections, database: string): Promise<void> {
  const answer = await connection.nats
    .request(DATABASE_ID_SUBJECT, '', { timeout: REPLY_TIMEOUT_MS })
    .catch(() => undefined);
  if (answer && answer.string() !== database)
    throw new SettingError(
      'Services with another database than that of REPRISE_MONGODB_URL are running on the NATS account ' +
        'that REPRISE_NATS_URL names. Each stack needs a NATS account of its own.',
    );
  connection.subscribe(DATABASE_ID_SUBJECT, undefined, (question) => question.respond(database));
}
