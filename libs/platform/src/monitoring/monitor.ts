import { once } from 'node:events';
import http from 'node:http';
import type { Running } from '../lifecycle/service';
import { messageOf } from '../errors/errors';
import { SettingError, type Settings } from '../settings/settings';
import type { Health } from './health';
import type { Metrics } from './metrics';

type Answer = [status: number, type: string, body: string];

const json = (status: number, body: object): Answer => [status, 'application/json', JSON.stringify(body)];

/** `/healthz`, `/readyz` and `/metrics`, on a port of their own if one is set. They need no token. */
export async function startMonitor(
  settings: Settings,
  health: Health,
  metrics: Metrics,
): Promise<Running | undefined> {
  const [host, port] = [
    settings.optional('REPRISE_MONITOR_HOST') ?? '127.0.0.1',
    settings.number('REPRISE_MONITOR_PORT', 0, 1),
  ];
  if (port === 0) return undefined;
  await metrics.enable();

  const answer = async (path: string): Promise<Answer> => {
    if (path === '/healthz') {
      const liveness = await health.liveness();
      return json(liveness.status === 'ok' ? 200 : 503, liveness);
    }
    if (path === '/metrics') return [200, 'text/plain; version=0.0.4; charset=utf-8', await metrics.text()];
    if (path !== '/readyz') return json(404, { errors: ['This port has /healthz, /readyz and /metrics.'] });
    const report = await health.report();
    return json(Object.values(report).every((verdict) => verdict === 'ok') ? 200 : 503, report);
  };
  const server = http.createServer((request, response) => {
    void answer(request.url?.split('?')[0] ?? '')
      .catch((error: unknown) => json(500, { errors: [messageOf(error)] }))
      .then(([status, type, body]) => response.writeHead(status, { 'content-type': type }).end(body));
  });
  const listen = async (): Promise<unknown> => once(server.listen(port, host), 'listening');
  await listen().catch((error: unknown) => {
    throw new SettingError(`REPRISE_MONITOR_PORT cannot be used: ${messageOf(error)}`);
  });
  return {
    stop: async () => {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
