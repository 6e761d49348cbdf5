import { Module } from '@nestjs/common';
import { Limits } from '@reprise/limits';
import { Feed } from './feed';
import { Pages } from './pages';
import { RepublishController } from './republish.controller';

@Module({ controllers: [RepublishController], providers: [Limits, Feed, Pages] })
export class PublishingModule {}
