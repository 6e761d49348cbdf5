import { Module } from '@nestjs/common';
import type { Running } from '@reprise/platform';
import { startService, type Connections } from '@reprise/service';
import { ApplicationReconciler } from './reconciling/application-reconciler';
import { Observer } from './reconciling/observer';
import { Supervisor } from './reconciling/supervisor';
import { InstanceRequests } from './requests/instance-requests';

@Module({ providers: [Observer, InstanceRequests, ApplicationReconciler, Supervisor] })
class OrchestratorModule {}

/** Reconciles applications into requests. */
export function start(connections: Connections): Promise<Running> {
  return startService('orchestrator', OrchestratorModule, connections, { emits: 'orchestrator' });
}
