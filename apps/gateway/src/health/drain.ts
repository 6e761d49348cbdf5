import type { Server } from 'node:http';
import type { FastifyReply } from 'fastify';
import { sleep, type Logger } from '@reprise/platform';
import { calls } from '../http/call';
import type { Traffic } from './traffic';

const LOOK_MS = 20;
/** How long a connection that has not spoken yet gets, once there is nothing else to wait for. */
const SILENT_MS = 1000;

export interface Draining {
  server: Server;
  traffic: Traffic;
  log: Logger;
  limitMs: number;
}

/** For a server that has stopped listening: waits for the calls under way, and ends the streams that have no end. */
export async function drain(
  closing: Promise<void>,
  { server, traffic, log, limitMs }: Draining,
): Promise<void> {
  const closed = new AbortController();
  const stopWaiting = (): void => closed.abort();
  closing.then(stopWaiting, stopWaiting);

  const deadline = Date.now() + limitMs;
  for (
    let busyAt = Date.now();
    !closed.signal.aborted && Date.now() < Math.min(deadline, busyAt + SILENT_MS);
  ) {
    for (const reply of traffic.underWay) endIfEndless(reply);
    if (traffic.underWay.size > 0) busyAt = Date.now();
    else server.closeIdleConnections();
    await sleep(LOOK_MS, closed.signal);
  }
  const { size } = traffic.underWay;
  if (size > 0 && !closed.signal.aborted)
    log.warn('Calls did not finish within REPRISE_DRAIN_SECONDS', { calls: size });
}

/** Each write to a stream is a whole message, so this comes between two of them. Clients resume elsewhere. */
function endIfEndless({ request, raw: response }: FastifyReply): void {
  if (!response.headersSent || !response.chunkedEncoding || response.writableEnded) return;
  const following = String(calls.get(request)?.parameters.follow) === 'true';
  const route = request.routeOptions.url ?? '';
  const events =
    request.headers.accept?.includes('text/event-stream') || (following && route === '/v1/events');
  if (events || route.endsWith('/watch')) {
    // What its handler still writes is refused with an error.
    response.on('error', () => undefined).end();
  } else if (following) {
    // A log's proper end says that its container has ended, so this one must be seen to be broken off.
    response.socket?.destroySoon();
  }
}
