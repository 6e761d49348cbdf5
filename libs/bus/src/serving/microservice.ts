import 'reflect-metadata';
import type { DynamicModule, LoggerService } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { MicroserviceOptions } from '@nestjs/microservices';
import { within, type Logger, type Metrics, type Running } from '@reprise/platform';
import type { Bus } from '../messaging/bus';
import { FailureFilter } from './failure-filter';
import { MessagePipe } from './message-pipe';
import { MessageTracker } from './message-tracker';
import { CONFIRM_MS, NatsStrategy } from './nats-strategy';

/** Nest's own lines about modules and routes are of interest only when debugging. */
export function nestLogger(log: Logger): LoggerService {
  return {
    log: (message: unknown) => log.debug(String(message)),
    warn: (message: unknown) => log.warn(String(message)),
    error: (message: unknown) => log.warn(String(message)),
  };
}

export interface Microservice {
  /** Also the queue group, so that each message reaches one copy. */
  name: string;
  module: DynamicModule;
  bus: Bus;
  log: Logger;
  /** This copy's UUID, if it has subjects of its own. */
  addressee?: string;
  metrics?: Metrics;
  /** How long shutdown waits for the messages that are being handled. */
  drainMs?: number;
}

export interface StartedMicroservice extends Running {
  get<T>(type: new (...args: never[]) => T): T;
  /** The first half of `stop`: finishes the messages in flight, and then receives only those sent to every copy. */
  drain(): Promise<void>;
}

/** Starts a Nest application on NATS. Once this resolves, the server knows its subscriptions. */
export async function startMicroservice({
  name,
  module,
  bus,
  log,
  addressee = '',
  metrics,
  drainMs = CONFIRM_MS,
}: Microservice): Promise<StartedMicroservice> {
  const tracker = new MessageTracker(log, metrics);
  const strategy = new NatsStrategy({ name, addressee, bus, log, tracker });
  const app = await NestFactory.createMicroservice<MicroserviceOptions>(module, {
    strategy,
    logger: nestLogger(log),
    abortOnError: false,
  });
  app.useGlobalPipes(new MessagePipe());
  app.useGlobalFilters(new FailureFilter(log));
  await app.listen();

  let drained: Promise<void> | undefined;
  const finish = async (): Promise<void> => {
    await strategy.leaveQueueGroup();
    const finished = tracker.finished().then(() => true);
    if (!(await within(drainMs, finished)))
      log.warn('Messages were not handled within REPRISE_DRAIN_SECONDS');
  };
  const drain = (): Promise<void> => (drained ??= finish());
  return { drain, stop: () => drain().then(() => app.close()), get: (type) => app.get(type) };
}
