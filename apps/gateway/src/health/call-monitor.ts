import type { FastifyInstance, FastifyReply } from 'fastify';
import { stopwatch, type Health, type Logger, type Meter, type Metrics } from '@reprise/platform';
import { calls } from '../http/call';

/** By nginx's convention, the status of a call whose client left before the reply began. */
const CLIENT_LEFT = 499;

/** Logs and measures each HTTP call, and knows which are under way. */
export class CallMonitor {
  readonly underWay = new Set<FastifyReply>();
  private readonly measure: Meter<'method' | 'route' | 'status'>;

  constructor(
    fastify: FastifyInstance,
    private readonly log: Logger,
    { health, metrics }: { health: Health; metrics: Metrics },
  ) {
    this.measure = metrics.histogram('reprise_http_seconds', 'HTTP calls.', ['method', 'route', 'status']);
    metrics.add({
      name: 'reprise_http_calls',
      type: 'gauge',
      help: 'HTTP calls and streams under way.',
      read: () => this.underWay.size,
    });
    fastify.addHook('onRequest', (_request, reply, done) => {
      // Closing an idle connection races with its client's next call. With this header, the client closes the connection.
      if (health.phase === 'draining') reply.raw.setHeader('connection', 'close');
      this.track(reply);
      done();
    });
  }

  private track(reply: FastifyReply): void {
    const { request, raw: response } = reply;
    if (response.closed) return;
    const elapsed = stopwatch();
    this.underWay.add(reply);
    response.once('close', () => {
      this.underWay.delete(reply);
      // Log the route's pattern and not the URL, which may hold a signature or a user's text.
      const route = request.routeOptions.url?.replace(/\(.*\)/, '') ?? 'none';
      const status = response.headersSent ? response.statusCode : CLIENT_LEFT;
      const [labels, ms, call] = [{ method: request.method, route, status }, elapsed(), calls.get(request)];
      this.measure(labels, ms / 1000);
      this.log[status < 400 ? 'debug' : 'info']('Answered a call', {
        ...labels,
        ms,
        user: call?.caller.user,
        correlation: call?.correlation,
      });
    });
  }
}
