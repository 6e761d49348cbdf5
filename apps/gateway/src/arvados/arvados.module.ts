import { Module } from '@nestjs/common';
import { AccountsController } from './accounts/accounts.controller';
import { CollectionsController } from './collections/collections.controller';
import { LinksController } from './collections/links.controller';
import { ManifestDesk } from './collections/manifest-desk';
import { ContainersController } from './containers/containers.controller';
import { DiscoveryController } from './discovery/discovery.controller';
import { Presenter } from './records/presenter';
import { Records } from './records/records';
import { RequestsController } from './requests/requests.controller';

@Module({
  controllers: [
    RequestsController,
    ContainersController,
    CollectionsController,
    LinksController,
    AccountsController,
    DiscoveryController,
  ],
  providers: [Presenter, Records, ManifestDesk],
  exports: [Presenter, Records],
})
export class ArvadosModule {}
