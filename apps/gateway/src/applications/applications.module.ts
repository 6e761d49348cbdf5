import { Module } from '@nestjs/common';
import { LogsModule } from '../logs/logs.module';
import { Applications } from './applications';
import { ApplicationsController } from './applications.controller';
import { ServicesController } from './yarn/services.controller';
import { WebHdfs } from './yarn/webhdfs';
import { Yarnfiles } from './yarn/yarnfiles';
import { ExecutionsController } from './zoe/executions.controller';
import { Zapps } from './zoe/zapps';

@Module({
  imports: [LogsModule],
  controllers: [ApplicationsController, ServicesController, ExecutionsController],
  providers: [Applications, Yarnfiles, WebHdfs, Zapps],
})
export class ApplicationsModule {}
