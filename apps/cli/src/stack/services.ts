import type { Running } from '@reprise/platform';
import type { Connections } from '@reprise/service';

type App = { start(connections: Connections): Promise<Running & { port?: number }> };

/** In the order in which they start: each finds the ones that it calls already there. */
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
