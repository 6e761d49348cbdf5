import { Module } from '@nestjs/common';
import { RequestsModule } from '../requests/requests.module';
import { Launcher } from './launcher';
import { ApplicationsController } from './applications.controller';
import { SiteCheck } from './site-check';

@Module({
  imports: [RequestsModule],
  controllers: [ApplicationsController],
  providers: [Launcher, SiteCheck],
})
export class ApplicationsModule {}
