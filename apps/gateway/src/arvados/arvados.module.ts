import { Module } from '@nestjs/common';
import { HeartbeatRecords } from '@reprise/service';
import { StorageLimitModule } from '../storage-limit/storage-limit.module';
import { ProjectsController } from './accounts/projects.controller';
import { TokensController } from './accounts/tokens.controller';
import { UsersController } from './accounts/users.controller';
import { CollectionsController } from './collections/collections.controller';
import { LinksController } from './collections/links.controller';
import { ManifestUploads } from './collections/manifest-uploads';
import { ContainersController } from './containers/containers.controller';
import { DiscoveryController } from './discovery/discovery.controller';
import { Presenter } from './records/presenter';
import { Records } from './records/records';
import { RequestsController } from './requests/requests.controller';

@Module({
  imports: [StorageLimitModule],
  controllers: [
    RequestsController,
    ContainersController,
    CollectionsController,
    LinksController,
    ProjectsController,
    UsersController,
    TokensController,
    DiscoveryController,
  ],
  providers: [Presenter, Records, ManifestUploads, HeartbeatRecords],
  exports: [Presenter, Records],
})
export class ArvadosModule {}
