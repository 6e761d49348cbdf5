import 'reflect-metadata';
import { setImmediate } from 'node:timers/promises';
import type { DynamicModule, LoggerService } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ServerNats, type MessageHandler, type MicroserviceOptions } from '@nestjs/microservices';
import type { NatsConnection } from 'nats';
import { isObservable, lastValueFrom } from 'rxjs';
import { ADDRESSEE } from '@reprise/contracts';
import { within, type Logger, type Metrics, type Running } from '@reprise/platform';
import type { Bus } from '../connection/bus';
import { Link, type Listening } from '../connection/link';
import { FailureFilter } from './failures';
import { keptAlive } from './keep-alive';
import { MessagePipe } from './message-pipe';
import { Traffic } from './traffic';

/** For `@MessagePattern`: every copy of the service gets the message, and not one of them. */
export const EVERY_COPY = { queue: '' };

/** At shutdown, a server that takes longer than this to confirm something is taken to be away. */
const CONFIRM_MS = 2000;

class Server extends ServerNats {
  /** Those that share their messages with the other copies. */
  private readonly shared: Listening[] = [];
  private link: Link | undefined;

  constructor(
    private readonly bus: Bus,
    private readonly service: string,
    private readonly addressee: string,
    private readonly traffic: Traffic,
  ) {
    super({ ...bus.options, name: service, queue: service });
  }

  override bindEvents(connection: NatsConnection): void {
    this.link = new Link(connection);
    this.bus.links.add(this.link);
    for (const [subject, { extras }] of this.getHandlers()) {
      const queue = (extras?.queue as string | undefined) ?? this.service;
      const handle = this.getMessageHandler(subject) as (...delivery: unknown[]) => void;
      const subscription = this.link.subscribe(subject, queue, (message) => handle(null, message));
      if (queue) this.shared.push(subscription);
    }
  }

  /** Leaves new messages to the other copies. Unlike unsubscribing, it drops none that is on its way here. */
  async withdraw(): Promise<void> {
    await within(CONFIRM_MS, Promise.allSettled(this.shared.splice(0).map((each) => each.drain())));
    await setImmediate();
  }

  override async close(): Promise<void> {
    // Nest sends a reply a tick after its handler has ended.
    await setImmediate();
    await within(CONFIRM_MS, Promise.allSettled([this.flush()]));
    if (this.link) this.bus.links.delete(this.link);
    await super.close();
  }

  async flush(): Promise<void> {
    await this.unwrap<NatsConnection>().flush();
  }

  /** Nest would first try to read each message's subject as JSON, and throw. */
  protected override getRouteFromPattern(subject: string): string {
    return subject;
  }

  override addHandler(
    pattern: unknown,
    handler: MessageHandler,
    isEvent?: boolean,
    extras?: Record<string, unknown>,
  ): void {
    const subject = String(pattern);
    // Nest gives a failure as a stream that fails.
    const answer = async (...delivery: Parameters<MessageHandler>): Promise<unknown> => {
      const reply: unknown = await handler(...delivery);
      return isObservable(reply) ? lastValueFrom(reply) : reply;
    };
    // Not interceptors, because on Node 20 each of those costs as much as the rest of the handling.
    const watched: MessageHandler = (data: unknown, context?: unknown) =>
      Promise.resolve(keptAlive(this.traffic.observe(subject, data, () => answer(data, context))));
    super.addHandler(subject.replace(ADDRESSEE, this.addressee), watched, isEvent, extras);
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
  metrics?: Metrics;
  /** How long messages that are under way get at shutdown. */
  drainMs?: number;
}

export interface StartedMicroservice extends Running {
  get<T>(type: new (...args: never[]) => T): T;
  /** The first half of `stop`: finishes what is under way, and then hears only what is sent to every copy. */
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
  const traffic = new Traffic(log, metrics);
  const strategy = new Server(bus, name, addressee, traffic);
  const app = await NestFactory.createMicroservice<MicroserviceOptions>(module, {
    strategy,
    logger: nestLogger(log),
    abortOnError: false,
  });
  app.useGlobalPipes(new MessagePipe());
  app.useGlobalFilters(new FailureFilter(log));
  await app.listen();
  await strategy.flush();

  let drained: Promise<void> | undefined;
  const finish = async (): Promise<void> => {
    await strategy.withdraw();
    const finished = traffic.finished().then(() => true);
    if (!(await within(drainMs, finished)))
      log.warn('Messages were not handled within REPRISE_DRAIN_SECONDS');
  };
  const drain = (): Promise<void> => (drained ??= finish());
  return { drain, stop: () => drain().then(() => app.close()), get: (type) => app.get(type) };
}
