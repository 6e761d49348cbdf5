import 'reflect-metadata';
import type { AddressInfo } from 'node:net';
import { Module } from '@nestjs/common';
import { APP_FILTER, APP_GUARD, NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { nestLogger } from '@reprise/bus';
import { Limits, Rates } from '@reprise/limits';
import { codeOf, type Running } from '@reprise/platform';
import { serviceModule, type Connections } from '@reprise/service';
import { ArvadosModule } from './arvados/arvados.module';
import { BatchesModule } from './batches/batches.module';
import { BatchPreviewModule } from './batches/preview/preview.module';
import { BlocksController } from './blocks/blocks.controller';
import { ConsoleModule } from './console/console.module';
import { drain } from './health/drain';
import { HealthController } from './health/health.controller';
import { CallMonitor } from './health/call-monitor';
import { HistoryModule } from './history/history.module';
import { CallGuard } from './http/call-guard';
import { ErrorFilter } from './http/error-filter';
import { GatewayAdapter } from './http/server';
import { AddressRates } from './limits/address-rates';
import { trustedProxies } from './limits/addresses';
import { Capacity } from './limits/capacity';
import { LogsModule } from './logs/logs.module';
import { RegistriesModule } from './registries/registries.module';
import { SimulationModule } from './simulation/simulation.module';
import { StatusModule } from './status/status.module';
import { StorageModule } from './storage/storage.module';
import { StorageLimitModule } from './storage-limit/storage-limit.module';
import { UserLimitsController } from './users/user-limits.controller';
import { PublishingModule } from './publishing/publishing.module';
import { ApplicationsModule } from './applications/applications.module';
import { ToolsModule } from './tools/tools.module';
import { certificateFor } from './tls/certificate';
import { acceptTls } from './tls/same-port';
import { NodesModule } from './nodes/nodes.module';
import { InsightModule } from './insight/insight.module';

export const DEFAULT_PORT = 7377;
const MAX_IDLE_SECONDS = 86_400;

@Module({
  imports: [
    ArvadosModule,
    BatchesModule,
    BatchPreviewModule,
    HistoryModule,
    LogsModule,
    StorageModule,
    StorageLimitModule,
    PublishingModule,
    ApplicationsModule,
    ToolsModule,
    InsightModule,
    SimulationModule,
    ConsoleModule,
    NodesModule,
    RegistriesModule,
    StatusModule,
  ],
  controllers: [HealthController, BlocksController, UserLimitsController],
  providers: [
    Limits,
    Rates,
    AddressRates,
    { provide: APP_GUARD, useClass: CallGuard },
    { provide: APP_FILTER, useClass: ErrorFilter },
  ],
})
class GatewayModule {}

/** HTTP: authenticates, translates each API, reads the read models, and streams files and logs. */
export async function start(connections: Connections): Promise<Running & { port: number }> {
  const { settings } = connections;
  const host = settings.optional('REPRISE_HOST') ?? '127.0.0.1';
  const port = settings.number('REPRISE_PORT', DEFAULT_PORT);
  const capacity = new Capacity(new Limits(settings));
  const idleMs = Math.round(
    Math.min(settings.number('REPRISE_IDLE_SECONDS', 60, 1), MAX_IDLE_SECONDS) * 1000,
  );
  const serverOptions = { idleMs, trustedProxies: trustedProxies(settings) };
  const plain = settings.choice('REPRISE_PLAIN_HTTP', 'anywhere', 'local');
  const certificate = await certificateFor(settings, host);
  const { module, log, background } = await serviceModule('gateway', GatewayModule, connections, {
    blocks: true,
  });
  const adapter = new GatewayAdapter(capacity, serverOptions);
  const app = await NestFactory.create<NestFastifyApplication>(module, adapter, {
    logger: nestLogger(log),
    bodyParser: false,
    abortOnError: false,
  });

  const fastify = adapter.getInstance();
  const monitor = new CallMonitor(fastify, log, connections);
  const limitMs = settings.drainMs;
  const closeConnections = acceptTls(fastify.server, certificate, plain, idleMs);
  await app.listen(port, host).catch((error: unknown) => {
    throw codeOf(error) === 'EADDRINUSE'
      ? new Error(`Port ${port} on ${host} is in use. Choose another, or 0 for any that is free.`)
      : error;
  });
  return {
    port: (fastify.server.address() as AddressInfo).port,
    stop: async () => {
      const closed = app.close();
      await drain(closed, { server: fastify.server, monitor, log, limitMs });
      closeConnections();
      await closed.finally(() => background.stop());
    },
  };
}
