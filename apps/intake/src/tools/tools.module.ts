import { Module } from '@nestjs/common';
import { RequestsModule } from '../requests/requests.module';
import { JobInputs } from './job-inputs';
import { JobsController } from './jobs.controller';
import { Repacker } from './repacker';
import { ToolsController } from './tools.controller';

@Module({
  imports: [RequestsModule],
  controllers: [ToolsController, JobsController],
  providers: [JobInputs, Repacker],
})
export class ToolsModule {}
