import { Module } from '@nestjs/common';
import { Feed } from './feed';
import { Pages } from './pages';
import { RepublishController } from './republish.controller';

@Module({ controllers: [RepublishController], providers: [Feed, Pages] })
export class PublishingModule {}
