import { Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { Authenticator } from '@reprise/access';
import { admitExecutors, Bus, Issuer } from '@reprise/bus';
import { Journal } from '@reprise/event-log';
import { Logger } from '@reprise/platform';
import { Connections } from '@reprise/service';

/** Answers NATS's auth callout: whether a new connection has a valid executor's credential. */
@Injectable()
export class Admission implements OnModuleInit, OnModuleDestroy {
  private close?: () => void;

  constructor(
    private readonly connections: Connections,
    private readonly journal: Journal,
    private readonly authenticator: Authenticator,
    private readonly bus: Bus,
    private readonly log: Logger,
  ) {}

  onModuleInit(): void {
    this.close = admitExecutors(this.bus, {
      issuer: new Issuer(this.connections.secretKey),
      log: this.log,
      check: async (executor, secret) => {
        await this.journal.sync();
        await this.authenticator.checkExecutor(executor, secret);
      },
    });
  }

  onModuleDestroy(): void {
    this.close?.();
  }
}
