import { Module } from '@nestjs/common';
import { Bus, RequestStream, replicasOf } from '@reprise/bus';
import { Rates } from '@reprise/limits';
import { Logger, Settings } from '@reprise/platform';
import { Connections } from '@reprise/service';
import { Doorkeeper } from '../limits/doorkeeper';
import { RequestsModule } from '../requests/requests.module';
import { Clerk } from './clerk';
import { Ledger } from './ledger';
import { Outcomes } from './outcomes';
import { PoisonController } from './poison.controller';
import { Reception } from './reception';

@Module({
  imports: [RequestsModule],
  controllers: [PoisonController],
  providers: [
    Clerk,
    Doorkeeper,
    Rates,
    Outcomes,
    Reception,
    {
      provide: RequestStream,
      inject: [Bus, Settings, Logger],
      useFactory: (bus: Bus, settings: Settings, log: Logger) =>
        new RequestStream(bus, replicasOf(settings), log),
    },
    {
      provide: Ledger,
      inject: [Connections],
      useFactory: async (connections: Connections) =>
        Ledger.open((await connections.storage()).db, connections.secretKey),
    },
  ],
})
export class PublishingModule {}
