import 'reflect-metadata';
import type { DynamicModule, LoggerService } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ServerNats, type MessageHandler, type MicroserviceOptions } from '@nestjs/microservices';
import type { NatsConnection } from 'nats';
import { ADDRESSEE } from '@reprise/contracts';
import type { Logger, Running } from '@reprise/platform';
import type { Bus } from '../connection/bus';
import { FailureFilter, MessagePipe } from './failures';
import { KeepAlive } from './keep-alive';

/** For `@MessagePattern`: every copy of the service gets the message, and not one of them. */
export const EVERY_COPY = { queue: '' };

/** How long handlers that are under way get to reply at shutdown. */
const GRACE_MS = 50;

class Server extends ServerNats {
  constructor(
    bus: Bus,
    service: string,
    private readonly addressee: string,
  ) {
    super({ ...bus.options, name: service, queue: service, gracefulShutdown: true, gracePeriod: GRACE_MS });
  }

  override addHandler(
    pattern: unknown,
    handler: MessageHandler,
    isEvent?: boolean,
    extras?: Record<string, unknown>,
  ): void {
    super.addHandler(String(pattern).replace(ADDRESSEE, this.addressee), handler, isEvent, extras);
  }
}

/** Nest's own chatter about modules and routes is of interest only when debugging. */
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
}

/** Starts a Nest application on NATS. Once this resolves, the server knows its subscriptions. */
export async function startMicroservice({
  name,
  module,
  bus,
  log,
  addressee = '',
}: Microservice): Promise<Running & { get<T>(type: new (...args: never[]) => T): T }> {
  const strategy = new Server(bus, name, addressee);
  const app = await NestFactory.createMicroservice<MicroserviceOptions>(module, {
    strategy,
    logger: nestLogger(log),
    abortOnError: false,
  });
  app.useGlobalPipes(new MessagePipe());
  app.useGlobalInterceptors(new KeepAlive());
  app.useGlobalFilters(new FailureFilter(log));
  await app.listen();
  await strategy.unwrap<NatsConnection>().flush();
  return { stop: () => app.close(), get: (type) => app.get(type) };
}
