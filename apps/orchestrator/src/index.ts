import { Module } from '@nestjs/common';
import type { Running } from '@reprise/platform';
import { startService, type Connections } from '@reprise/service';
import { Keeper } from './reconciling/keeper';
import { Observer } from './reconciling/observer';
import { Supervisor } from './reconciling/supervisor';
import { Runner } from './requests/runner';

@Module({ providers: [Observer, Runner, Keeper, Supervisor] })
class OrchestratorModule {}

/** Reconciles applications into requests. */
export function start(connections: Connections): Promise<Running> {
  return startService('orchestrator', OrchestratorModule, connections, { emits: 'orchestrator' });
}
