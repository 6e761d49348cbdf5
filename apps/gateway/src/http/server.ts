import http, { type IncomingMessage, type RequestListener, type Server } from 'node:http';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply } from 'fastify';
import type { Capacity } from '../limits/capacity';
import { limitBodyTime } from '../limits/slow-bodies';
import { bodyOf, hasBody, isForm, MAX_FORM_BYTES } from './body';

const OVERRIDES = ['GET', 'PUT', 'PATCH', 'DELETE'];

/** Arvados clients send a GET whose URL would be long as a POST of a form, so routing has to look past the verb. */
async function overrideMethod(request: IncomingMessage): Promise<void> {
  const inUrl = new URLSearchParams(request.url?.split('?')[1]).get('_method');
  const inForm = isForm(request)
    ? new URLSearchParams((await bodyOf(request, MAX_FORM_BYTES)).toString()).get('_method')
    : null;
  const method = String(request.headers['x-http-method-override'] ?? inUrl ?? inForm).toUpperCase();
  if (OVERRIDES.includes(method)) request.method = method;
}

export interface ServerOptions {
  /** How long a client may take over its headers, or stall in a body. */
  idleMs: number;
  trustedProxies: string[];
}

function createServer(route: RequestListener, capacity: Capacity, idleMs: number): Server {
  const options = {
    // Longer than the 60 seconds for which many proxies keep a connection, so that the proxy closes it first.
    keepAliveTimeout: Math.round(idleMs * 1.25),
    headersTimeout: idleMs,
    connectionsCheckingInterval: Math.round(idleMs / 2),
    // A large upload may take any time, for as long as it keeps moving.
    requestTimeout: 0,
    maxHeaderSize: 64 * 2 ** 10,
  };
  return http.createServer(options, (request, response) => {
    capacity.track(request, response);
    if (hasBody(request)) limitBodyTime(request, response, idleMs);
    if (request.method !== 'POST' || !request.url?.startsWith('/arvados/')) return route(request, response);
    // A body that could not be read fails again where the route asks for it, and is reported there.
    const proceed = (): void => route(request, response);
    overrideMethod(request).then(proceed, proceed);
  });
}

export class GatewayAdapter extends FastifyAdapter {
  constructor(capacity: Capacity, { idleMs, trustedProxies }: ServerOptions) {
    super({
      serverFactory: (route: RequestListener) => createServer(route, capacity, idleMs),
      trustProxy: trustedProxies.length > 0 && trustedProxies,
      return503OnClosing: false,
      forceCloseConnections: false,
      routerOptions: { maxParamLength: 1000 },
    });
    // Bodies stay unread until the caller is known, and blocks are never held in memory.
    const fastify = this.getInstance();
    for (const method of [...fastify.supportedMethods, 'PROPFIND'])
      fastify.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  }

  /** Sends a handler's result, unless the handler has streamed its reply. */
  override reply(reply: FastifyReply, body: unknown, status?: number): FastifyReply {
    return reply.sent ? reply : super.reply(reply, body, status);
  }
}
