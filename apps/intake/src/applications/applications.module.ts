import { Module } from '@nestjs/common';
import { RequestsModule } from '../requests/requests.module';
import { ApplicationDesk } from './application-desk';
import { ApplicationsController } from './applications.controller';
import { SiteSurvey } from './site-survey';

@Module({
  imports: [RequestsModule],
  controllers: [ApplicationsController],
  providers: [ApplicationDesk, SiteSurvey],
})
export class ApplicationsModule {}
