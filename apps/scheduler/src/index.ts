import { Module } from '@nestjs/common';
import type { Running } from '@reprise/platform';
import { startService, type Connections } from '@reprise/service';
import { Admission } from './admission/admission';
import { ContainersController } from './containers/containers.controller';
import { ImagesController } from './images/images.controller';
import { LoginsController } from './images/logins.controller';
import { JobsController } from './jobs/jobs.controller';
import { Locks } from './jobs/locks';
import { HeartbeatRecords } from '@reprise/service';
import { Leases } from './leases/leases';
import { LeasesController } from './leases/leases.controller';
import { NodesController } from './nodes/nodes.controller';
import { OutlooksController } from './outlooks/outlooks.controller';
import { SharesController } from './shares/shares.controller';
import { ClusterState } from './state/cluster-state';
import { Dispatcher } from './placing/dispatcher';
import { GroupReservations } from './state/group-reservations';
import { UseCheckpoints } from './state/use-checkpoints';
import { SwarmsController } from './swarms/swarms.controller';

@Module({
  controllers: [
    LeasesController,
    JobsController,
    ContainersController,
    NodesController,
    OutlooksController,
    ImagesController,
    LoginsController,
    SharesController,
    SwarmsController,
  ],
  providers: [
    GroupReservations,
    UseCheckpoints,
    ClusterState,
    HeartbeatRecords,
    Leases,
    Dispatcher,
    Locks,
    Admission,
  ],
})
class SchedulerModule {}

/** Decides which container runs where and when, holds the leases, and records what executors report. */
export function start(connections: Connections): Promise<Running> {
  return startService('scheduler', SchedulerModule, connections, { emits: 'scheduler' });
}
