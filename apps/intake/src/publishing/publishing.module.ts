import { Module } from '@nestjs/common';
import { Bus, RequestStream, replicasOf } from '@reprise/bus';
import { Rates } from '@reprise/limits';
import { Logger, Settings } from '@reprise/platform';
import { Connections } from '@reprise/service';
import { MessageLimits } from './message-limits';
import { BatchesModule } from '../batches/batches.module';
import { RequestsModule } from '../requests/requests.module';
import { MessageHandler } from './message-handler';
import { OutcomeStore } from './outcome-store';
import { OutcomeResponder } from './outcome-responder';
import { PoisonController } from './poison.controller';
import { InboxConsumer } from './inbox-consumer';

@Module({
  imports: [RequestsModule, BatchesModule],
  controllers: [PoisonController],
  providers: [
    MessageHandler,
    MessageLimits,
    Rates,
    OutcomeResponder,
    InboxConsumer,
    {
      provide: RequestStream,
      inject: [Bus, Settings, Logger],
      useFactory: (bus: Bus, settings: Settings, log: Logger) =>
        new RequestStream(bus, replicasOf(settings), log),
    },
    {
      provide: OutcomeStore,
      inject: [Connections],
      useFactory: async (connections: Connections) =>
        OutcomeStore.open((await connections.storage()).db, connections.secretKey),
    },
  ],
})
export class PublishingModule {}
