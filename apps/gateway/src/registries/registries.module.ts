import { Module } from '@nestjs/common';
import { PullsController } from './pulls.controller';
import { RegistriesController } from './registries.controller';

@Module({ controllers: [RegistriesController, PullsController] })
export class RegistriesModule {}
