import {
  JetStreamApiError,
  jetstreamManager,
  type JetStreamManager,
  type StoredMsg,
  type StreamConfig,
  type StreamInfo,
} from '@nats-io/jetstream';
import type { Settings } from '@reprise/platform';
import { natsCodeOf, natsMessageOf } from '../connection/errors';
import type { Bus } from '../messaging/bus';

/** JetStream's own error codes. */
export const JetStreamCodes = {
  noConsumer: 10014,
  streamExists: 10058,
  noStream: 10059,
  wrongLastSequence: 10071,
};

/** For `.catch`: one of these JetStream errors gives undefined, and any other failure is rethrown. */
export const ignoring =
  (...codes: number[]) =>
  (error: unknown): undefined => {
    if (error instanceof JetStreamApiError && codes.includes(error.code)) return undefined;
    throw error;
  };

export const replicasOf = (settings: Settings): number => settings.number('REPRISE_NATS_REPLICAS', 1, 1);

export const managerOf = (bus: Bus): Promise<JetStreamManager> =>
  jetstreamManager(bus.connection.nats, { checkAPI: false });

/** Creates the stream if it is missing. An existing stream keeps whatever limits an operator has given it. */
export async function ensureStream(
  bus: Bus,
  config: Partial<StreamConfig> & { name: string },
): Promise<StreamInfo> {
  const { streams } = await managerOf(bus);
  try {
    return (
      (await streams.info(config.name).catch(ignoring(JetStreamCodes.noStream))) ??
      (await streams.add(config).catch(ignoring(JetStreamCodes.streamExists))) ??
      (await streams.info(config.name))
    );
  } catch (error) {
    const nobodyListens = natsCodeOf((error as Error).cause) === '503';
    const cause = nobodyListens ? 'JetStream is not enabled' : natsMessageOf(error);
    throw new Error(`Cannot use the stream ${config.name}: ${cause}`, { cause: error });
  }
}

/** The message at a sequence or, with `next_by_subj`, the first from there on. */
export async function storedMessage(
  bus: Bus,
  stream: string,
  query: { seq: number; next_by_subj?: string },
): Promise<StoredMsg | undefined> {
  const { streams } = await managerOf(bus);
  return (await streams.getMessage(stream, query).catch(ignoring(JetStreamCodes.noStream))) ?? undefined;
}
