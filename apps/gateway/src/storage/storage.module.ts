import { Module } from '@nestjs/common';
import { ArvadosModule } from '../arvados/arvados.module';
import { GcController } from './gc.controller';
import { RepositoriesController } from './repositories.controller';

@Module({ imports: [ArvadosModule], controllers: [GcController, RepositoriesController] })
export class StorageModule {}
