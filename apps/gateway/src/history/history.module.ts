import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { ArvadosModule } from '../arvados/arvados.module';
import { SetAsideController } from '../set-aside/set-aside.controller';
import { AsOfGuard } from '../as-of/as-of.guard';
import { EventFinder } from './events/event-finder';
import { EventsController } from './events/events.controller';
import { MaintenanceController } from './maintenance.controller';
import { ObjectsController } from './objects.controller';

@Module({
  imports: [ArvadosModule],
  controllers: [ObjectsController, EventsController, MaintenanceController, SetAsideController],
  providers: [EventFinder, { provide: APP_GUARD, useClass: AsOfGuard }],
})
export class HistoryModule {}
