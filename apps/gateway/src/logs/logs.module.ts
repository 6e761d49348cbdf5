import { Module } from '@nestjs/common';
import { ArvadosModule } from '../arvados/arvados.module';
import { LogReader } from './log-reader';
import { LogsController } from './logs.controller';
import { WatchController } from './watch.controller';
import { WebdavController } from './webdav.controller';

@Module({
  imports: [ArvadosModule],
  controllers: [LogsController, WatchController, WebdavController],
  providers: [LogReader],
  exports: [LogReader],
})
export class LogsModule {}
