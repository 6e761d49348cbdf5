import { Module } from '@nestjs/common';
import { RequestsModule } from '../requests/requests.module';
import { InputDesk } from './input-desk';
import { JobsController } from './jobs.controller';
import { Repacker } from './repacker';
import { ToolsController } from './tools.controller';

@Module({
  imports: [RequestsModule],
  controllers: [ToolsController, JobsController],
  providers: [InputDesk, Repacker],
})
export class ToolsModule {}
