import { Module } from '@nestjs/common';
import type { Running } from '@reprise/platform';
import { startService, type Connections } from '@reprise/service';
import { Projections } from './projecting/projections';
import { PublishingModule } from './publishing/publishing.module';
import { ReplayController } from './replaying/replay.controller';

@Module({ imports: [PublishingModule], controllers: [ReplayController], providers: [Projections] })
class ProjectorModule {}

/** Folds the log into the read models. It emits nothing and sends no command. */
export function start(connections: Connections): Promise<Running> {
  return startService('projector', ProjectorModule, connections, {});
}
