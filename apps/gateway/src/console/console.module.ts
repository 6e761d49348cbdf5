import { Module } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { FilesController } from '../files/files.controller';
import { EventFinder } from '../history/events/event-finder';
import { OpenApiController } from '../openapi/openapi.controller';
import { OverviewController } from '../overview/overview.controller';
import { IdsController } from '../search/ids.controller';
import { LatestEventsController } from '../search/latest-events.controller';
import { RequestQueries } from '../search/request-query';
import { RequestSearchController } from '../search/requests.controller';
import { SignInController } from '../sign-in/sign-in.controller';
import { ConsoleController } from './console.controller';

/** The console's page, and the routes that were made for it. Any client may use them. */
@Module({
  imports: [DiscoveryModule],
  controllers: [
    ConsoleController,
    SignInController,
    OverviewController,
    RequestSearchController,
    IdsController,
    LatestEventsController,
    FilesController,
    OpenApiController,
  ],
  providers: [EventFinder, RequestQueries],
})
export class ConsoleModule {}
