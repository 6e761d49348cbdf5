import { Module } from '@nestjs/common';
import { RequestsModule } from '../requests/requests.module';
import { ApplicationDesk } from './application-desk';
import { ApplicationsController } from './applications.controller';
import { SiteCheck } from './site-check';

@Module({
  imports: [RequestsModule],
  controllers: [ApplicationsController],
  providers: [ApplicationDesk, SiteCheck],
})
export class ApplicationsModule {}
