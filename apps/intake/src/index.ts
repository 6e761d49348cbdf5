import { Module } from '@nestjs/common';
import type { Running } from '@reprise/platform';
import { startService, type Connections } from '@reprise/service';
import { AccountsController } from './accounts/accounts.controller';
import { ProjectsController } from './accounts/projects.controller';
import { UsersController } from './accounts/users.controller';
import { BatchesModule } from './batches/batches.module';
import { BatchPreviewModule } from './batches/preview/preview.module';
import { CollectionsController } from './collections/collections.controller';
import { LinksController } from './collections/links.controller';
import { RequestsModule } from './requests/requests.module';
import { StorageModule } from './storage/storage.module';
import { PublishingModule } from './publishing/publishing.module';
import { ApplicationsModule } from './applications/applications.module';
import { ToolsModule } from './tools/tools.module';
import { WaitingModule } from './waiting/waiting.module';

@Module({
  imports: [
    RequestsModule,
    BatchesModule,
    BatchPreviewModule,
    WaitingModule,
    StorageModule,
    PublishingModule,
    ApplicationsModule,
    ToolsModule,
  ],
  controllers: [
    AccountsController,
    UsersController,
    ProjectsController,
    CollectionsController,
    LinksController,
  ],
})
class IntakeModule {}

/**
 * Accepts or refuses what clients ask for, and resolves images, collections and git revisions to content
 * addresses.
 */
export function start(connections: Connections): Promise<Running> {
  return startService('intake', IntakeModule, connections, { emits: 'intake', blocks: true });
}
