import { Module } from '@nestjs/common';
import { LogsModule } from '../logs/logs.module';
import { ApplicationService } from './common/application-service';
import { ApplicationsController } from './applications.controller';
import { ServicesController } from './yarn/services.controller';
import { WebHdfs } from './yarn/webhdfs';
import { YarnfileTranslator } from './yarn/yarnfile-translator';
import { ExecutionsController } from './zoe/executions.controller';
import { ZappTranslator } from './zoe/zapp-translator';

@Module({
  imports: [LogsModule],
  controllers: [ApplicationsController, ServicesController, ExecutionsController],
  providers: [ApplicationService, YarnfileTranslator, WebHdfs, ZappTranslator],
})
export class ApplicationsModule {}
