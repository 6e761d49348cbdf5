import { Module } from '@nestjs/common';
import { GarbageCollector } from './gc/garbage-collector';
import { GcController } from './gc/gc.controller';
import { Reclaimer } from './gc/reclaimer';
import { GitResolver } from './git/git-resolver';
import { Mirrors } from './git/mirrors';
import { Repositories } from './git/repositories';
import { RepositoriesController } from './git/repositories.controller';
import { TreeStore } from './git/tree-store';

@Module({
  controllers: [GcController, RepositoriesController],
  providers: [GarbageCollector, Reclaimer, GitResolver, Mirrors, Repositories, TreeStore],
  exports: [GitResolver],
})
export class StorageModule {}
