import type * as Executor from '@apps/executor';
import type { Running } from '@reprise/platform';
import type { Connections } from '@reprise/service';

type App = { start(connections: Connections): Promise<Running & { port?: number }> };

/** In start order: each service starts after the services that it calls. */
export const SERVICES = {
  projector: (): Promise<App> => import('@apps/projector'),
  scheduler: (): Promise<App> => import('@apps/scheduler'),
  reuse: (): Promise<App> => import('@apps/reuse'),
  intake: (): Promise<App> => import('@apps/intake'),
  gateway: (): Promise<App> => import('@apps/gateway'),
  executor: (): Promise<App> => import('@apps/executor'),
  orchestrator: (): Promise<App> => import('@apps/orchestrator'),
};

export type ServiceName = keyof typeof SERVICES;

/** For `reprise doctor`. Only the executor has Kubernetes' client. */
export const tryPod: typeof Executor.tryPod = async (settings) =>
  (await import('@apps/executor')).tryPod(settings);
