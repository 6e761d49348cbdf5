import { Module } from '@nestjs/common';
import { Limits } from '@reprise/limits';
import { Feed } from './feed';
import { EventPageService } from './event-page-service';
import { RepublishController } from './republish.controller';

@Module({ controllers: [RepublishController], providers: [Limits, Feed, EventPageService] })
export class PublishingModule {}
