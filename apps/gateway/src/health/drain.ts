import type { Server } from 'node:http';
import type { FastifyReply } from 'fastify';
import { sleep, type Logger } from '@reprise/platform';
import { calls } from '../http/call';
import type { CallMonitor } from './call-monitor';

const POLL_MS = 20;
/** How long to wait for connections that have sent nothing yet, once no call is under way. */
const SILENT_MS = 1000;

export interface Draining {
  server: Server;
  monitor: CallMonitor;
  log: Logger;
  limitMs: number;
}

/** For a server that has stopped listening: waits for the calls under way, and ends the streams that would never end. */
export async function drain(
  closing: Promise<void>,
  { server, monitor, log, limitMs }: Draining,
): Promise<void> {
  const closed = new AbortController();
  const stopWaiting = (): void => closed.abort();
  closing.then(stopWaiting, stopWaiting);

  const deadline = Date.now() + limitMs;
  for (
    let busyAt = Date.now();
    !closed.signal.aborted && Date.now() < Math.min(deadline, busyAt + SILENT_MS);
  ) {
    for (const reply of monitor.underWay) endIfEndless(reply);
    if (monitor.underWay.size > 0) busyAt = Date.now();
    else server.closeIdleConnections();
    await sleep(POLL_MS, closed.signal);
  }
  const { size } = monitor.underWay;
  if (size > 0 && !closed.signal.aborted)
    log.warn('Calls did not finish within REPRISE_DRAIN_SECONDS', { calls: size });
}

/** Each write to a stream is a whole message, so a stream ends between two messages. Clients resume at another gateway. */
function endIfEndless({ request, raw: response }: FastifyReply): void {
  if (!response.headersSent || !response.chunkedEncoding || response.writableEnded) return;
  const following = String(calls.get(request)?.parameters.follow) === 'true';
  const route = request.routeOptions.url ?? '';
  const events =
    request.headers.accept?.includes('text/event-stream') || (following && route === '/v1/events');
  if (events || route.endsWith('/watch')) {
    // The handler's further writes fail, and those errors are expected.
    response.on('error', () => undefined).end();
  } else if (following) {
    // A log's normal end means that its container has ended, so the client must see a broken connection.
    response.socket?.destroySoon();
  }
}
