import { Module, type DynamicModule, type Type, type ValueProvider } from '@nestjs/common';
import { Authenticator, Contents, PrivateImages, RegistryLogins, SecretStore, Tokens } from '@reprise/access';
import { BlockSigner, BlockStore } from '@reprise/blocks';
import { Bus, startMicroservice } from '@reprise/bus';
import { Decider, Lookups } from '@reprise/decisions';
import type { Emitter } from '@reprise/domain';
import { Journal, Subscriptions } from '@reprise/event-log';
import { Background, Logger, Settings, type Running } from '@reprise/platform';
import { LookupRows, ListRows } from '@reprise/read-models';
import { SetAsideFactory, SetAsideStore } from '@reprise/set-aside';
import { MongoAvailability } from './mongo-availability';
import { Connections } from './connections';

@Module({})
class SharedModule {}

export interface Needs {
  /** The events that the service may emit. Without this the service gets no `Decider`. */
  emits?: Emitter;
  /** Gives the service `BlockStore`, `BlockSigner` and `Contents`. */
  blocks?: boolean;
}

export interface ServiceModule {
  module: DynamicModule;
  log: Logger;
  background: Background;
}

/** A service's root module, with the shared providers injectable throughout it. */
export async function serviceModule(
  name: string,
  root: Type,
  connections: Connections,
  needs: Needs,
): Promise<ServiceModule> {
  const { settings, bus } = connections;
  const { db, journal, writer, listRows, lookupRows, setAside, subscriptions, availability } =
    await connections.storage();
  const log = connections.log.child({ service: name });
  const background = new Background(log);
  const lookups = new Lookups(journal, lookupRows);
  const tokens = new Tokens(connections.secretKey, settings.cluster);

  const values = new Map<ValueProvider['provide'], unknown>([
    [Connections, connections],
    [Settings, settings],
    [Logger, log],
    [Background, background],
    [Bus, bus],
    [MongoAvailability, availability],
    [Journal, journal],
    [Subscriptions, subscriptions],
    [ListRows, listRows],
    [LookupRows, lookupRows],
    [Lookups, lookups],
    [SetAsideStore, setAside],
    [SetAsideFactory, new SetAsideFactory(setAside, journal, background, log)],
    [Tokens, tokens],
    [Authenticator, new Authenticator(journal, tokens, settings)],
    [SecretStore, await SecretStore.open(db, connections.secretKey)],
    [RegistryLogins, new RegistryLogins(db, connections.secretKey)],
    [PrivateImages, new PrivateImages(db)],
  ]);
  if (needs.emits) values.set(Decider, new Decider(writer, needs.emits, settings.cluster));
  if (needs.blocks) {
    const blocks = await connections.blocks();
    values
      .set(BlockStore, blocks)
      .set(BlockSigner, connections.signer)
      .set(Contents, new Contents(blocks, journal, lookups));
  }

  const providers = Array.from(values, ([provide, useValue]) => ({ provide, useValue }));
  const shared = { module: SharedModule, global: true, providers, exports: [...values.keys()] };
  return { module: { module: root, imports: [shared] }, log, background };
}

/** Starts a service that answers on NATS. At shutdown its handlers end first, because they rely on its background loops. */
export async function startService(
  name: string,
  root: Type,
  connections: Connections,
  needs: Needs,
): Promise<Running> {
  const { module, log, background } = await serviceModule(name, root, connections, needs);
  const { bus, metrics, settings } = connections;
  try {
    const service = await startMicroservice({ name, module, bus, log, metrics, drainMs: settings.drainMs });
    return {
      stop: async () => {
        await service.drain();
        await background.stop();
        await service.stop();
      },
    };
  } catch (error) {
    await background.stop();
    throw error;
  }
}
