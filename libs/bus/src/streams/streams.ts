import type { JetStreamManager, NatsError, StoredMsg, StreamConfig, StreamInfo } from 'nats';
import { messageOf, type Settings } from '@reprise/platform';
import type { Bus } from '../connection/bus';

/** JetStream's own error codes. */
export const Codes = {
  noConsumer: 10014,
  noMessage: 10037,
  streamExists: 10058,
  noStream: 10059,
  wrongLastSequence: 10071,
};

const apiCodeOf = (error: unknown): number | undefined => (error as NatsError).api_error?.err_code;

/** For `.catch`: one of these JetStream errors gives undefined, and any other failure is thrown on. */
export const unless =
  (...codes: number[]) =>
  (error: unknown): undefined => {
    if (codes.includes(apiCodeOf(error) ?? 0)) return undefined;
    throw error;
  };

export const replicasOf = (settings: Settings): number => settings.number('REPRISE_NATS_REPLICAS', 1, 1);

export const managerOf = (bus: Bus): Promise<JetStreamManager> =>
  bus.connection.jetstreamManager({ checkAPI: false });

/** Makes a stream that is missing. One that exists keeps whatever limits an operator has given it. */
export async function ensureStream(
  bus: Bus,
  config: Partial<StreamConfig> & { name: string },
): Promise<StreamInfo> {
  const { streams } = await managerOf(bus);
  try {
    return (
      (await streams.info(config.name).catch(unless(Codes.noStream))) ??
      (await streams.add(config).catch(unless(Codes.streamExists))) ??
      (await streams.info(config.name))
    );
  } catch (error) {
    const cause = messageOf(error) === '503' ? 'JetStream is not enabled' : messageOf(error);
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
  return streams.getMessage(stream, query).catch(unless(Codes.noMessage, Codes.noStream));
}
