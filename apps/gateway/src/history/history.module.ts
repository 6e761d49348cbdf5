import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { ArvadosModule } from '../arvados/arvados.module';
import { SetAsideController } from '../set-aside/set-aside.controller';
import { AsOfGuard } from './as-of.guard';
import { EventFinder } from './events/event-finder';
import { EventsController } from './events/events.controller';
import { HistoryController } from './history.controller';
import { Exporter } from './upkeep/exporter';
import { Importer } from './upkeep/importer';
import { Replayer } from './upkeep/replayer';
import { UpkeepController } from './upkeep/upkeep.controller';

@Module({
  imports: [ArvadosModule],
  controllers: [HistoryController, EventsController, UpkeepController, SetAsideController],
  providers: [EventFinder, Replayer, Exporter, Importer, { provide: APP_GUARD, useClass: AsOfGuard }],
})
export class HistoryModule {}
