import type { Db } from 'mongodb';
import { BlockSigner, DirectoryStore, SIGNATURE_SECONDS, type BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import { Doorbells } from '@reprise/contracts';
import { connectDatabase, Journal, Subscriptions, Writer } from '@reprise/event-log';
import { Logger, SettingError, Teardown, type Running, type Settings } from '@reprise/platform';
import { Views } from '@reprise/read-models';

export interface Storage {
  db: Db;
  journal: Journal;
  writer: Writer;
  subscriptions: Subscriptions;
  views: Views;
}

/**
 * What the services in one process share. Writers that collide starve each other, so they share the
 * journal and its writer too. MongoDB and the block store are opened only if a service asks.
 */
export class Connections implements Running {
  private readonly teardown = new Teardown();
  private openedStorage?: Promise<Storage>;
  private openedBlocks?: Promise<BlockStore>;

  private constructor(
    readonly settings: Settings,
    readonly log: Logger,
    readonly bus: Bus,
  ) {
    this.teardown.add(bus);
  }

  static async open(settings: Settings): Promise<Connections> {
    const bus = await Bus.connect(settings.required('REPRISE_NATS_URL', 'the URL of NATS'));
    return new Connections(settings, await Logger.create(settings), bus);
  }

  /** Keys tokens, block signatures and the hashes of secret mounts. */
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
    return (this.openedBlocks ??= DirectoryStore.open(
      this.settings.required('REPRISE_BLOCKS_DIR', 'the folder of the block store'),
    ));
  }

  stop(): Promise<void> {
    return this.teardown.stop();
  }

  private async openStorage(): Promise<Storage> {
    const db = await connectDatabase(this.settings.required('REPRISE_MONGODB_URL', 'the URL of MongoDB'));
    this.teardown.defer(() => db.client.close());
    const journal = this.teardown.add(await Journal.open(db, this.bus.doorbell(Doorbells.log), this.log));
    const views = new Views(db, this.bus.doorbell(Doorbells.views));
    this.teardown.defer(views.stop);
    return { db, journal, views, writer: new Writer(journal), subscriptions: new Subscriptions(db, journal) };
  }
}
