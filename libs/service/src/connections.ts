import type { Db } from 'mongodb';
import { ARVADOS_RECORDS } from '@reprise/arvados';
import { BlockSigner, openBlockStore, SIGNATURE_SECONDS, type BlockStore } from '@reprise/blocks';
import { Bus, isOutage, natsUrlOf, RemoteFailure } from '@reprise/bus';
import { PositionSubjects } from '@reprise/contracts';
import { isRefusal, isTemporary } from '@reprise/domain';
import { connectDatabase, Journal, Subscriptions, type Writer } from '@reprise/event-log';
import {
  Health,
  Logger,
  Metrics,
  SettingError,
  Teardown,
  type Running,
  type Settings,
} from '@reprise/platform';
import { LookupRows, ListRows } from '@reprise/read-models';
import { SetAsideStore } from '@reprise/set-aside';
import { MongoAvailability } from './mongo-availability';
import { ObservedWriter } from './observed-writer';
import { addStorageMetrics } from './storage-metrics';

export interface Storage {
  db: Db;
  journal: Journal;
  writer: Writer;
  subscriptions: Subscriptions;
  listRows: ListRows;
  lookupRows: LookupRows;
  setAside: SetAsideStore;
  availability: MongoAvailability;
}

/** Restarting this process would not end such a failure. */
const isExternalFailure = (error: unknown): boolean =>
  isOutage(error) || error instanceof RemoteFailure || (isRefusal(error) && isTemporary(error));

/**
 * What the services in one process share. Writers that collide starve each other, so the services share the
 * journal and its writer too. MongoDB and the block store are opened only if a service asks.
 */
export class Connections implements Running {
  readonly health = new Health(isExternalFailure);
  readonly metrics = new Metrics();
  private readonly teardown = new Teardown();
  private openedStorage?: Promise<Storage>;
  private openedBlocks?: Promise<BlockStore>;

  private constructor(
    readonly settings: Settings,
    readonly log: Logger,
    readonly bus: Bus,
  ) {
    this.teardown.add(bus);
    this.health.require('nats', () => bus.checkReady());
    this.health.watch(() => bus.checkOpen());
  }

  static async open(settings: Settings): Promise<Connections> {
    const log = await Logger.create(settings);
    return new Connections(settings, log, await Bus.connect(natsUrlOf(settings), log));
  }

  /** The key for tokens, block signatures and the hashes of secret mounts. */
  get secretKey(): string {
    const key = this.settings.required(
      'REPRISE_SECRET_KEY',
      'a random key that the services of one cluster share',
    );
    if (key.length < 32) throw new SettingError('REPRISE_SECRET_KEY must have at least 32 characters.');
    return key;
  }

  get signer(): BlockSigner {
    return new BlockSigner(
      this.secretKey,
      this.settings.number('REPRISE_SIGNATURE_SECONDS', SIGNATURE_SECONDS, 1),
    );
  }

  storage(): Promise<Storage> {
    return (this.openedStorage ??= this.openStorage());
  }

  blocks(): Promise<BlockStore> {
    return (this.openedBlocks ??= this.openBlocks());
  }

  stop(): Promise<void> {
    return this.teardown.stop();
  }

  private async openBlocks(): Promise<BlockStore> {
    const blocks = await openBlockStore(this.settings);
    this.health.require('blocks', () => blocks.check());
    return blocks;
  }

  private async openStorage(): Promise<Storage> {
    const db = await connectDatabase(this.settings.required('REPRISE_MONGODB_URL', 'the URL of MongoDB'));
    this.teardown.defer(() => db.client.close());
    const journal = this.teardown.add(
      await Journal.open(db, this.bus.positionChannel(PositionSubjects.log), this.log),
    );
    const listRows = new ListRows(
      db,
      ARVADOS_RECORDS,
      this.bus.positionChannel(PositionSubjects.lists),
      this.bus.positionChannel(PositionSubjects.listsWanted),
    );
    this.teardown.defer(listRows.stop);
    const lookupRows = new LookupRows(
      db,
      this.bus.positionChannel(PositionSubjects.lookups),
      this.bus.positionChannel(PositionSubjects.lookupsWanted),
    );
    this.teardown.defer(lookupRows.stop);
    const setAside = await SetAsideStore.open(db, this.bus.positionChannel(PositionSubjects.setAside));
    const availability = new MongoAvailability(db);
    this.health.require('mongodb', () => availability.check());
    this.health.watch(() => availability.checkDriver());
    this.health.watch(() => journal.check());
    addStorageMetrics(this.metrics, { journal, listRows, lookupRows, setAside });
    return {
      db,
      journal,
      listRows,
      lookupRows,
      setAside,
      availability,
      writer: new ObservedWriter(journal, this.log, this.metrics),
      subscriptions: new Subscriptions(db, journal),
    };
  }
}
