import type { IncomingMessage, ServerResponse } from 'node:http';

/** A body has to arrive at this rate, on average over each period of REPRISE_IDLE_SECONDS. */
const MIN_BYTES_PER_SECOND = 1024;
const SAMPLES_PER_PERIOD = 4;

/** Closes the connection of a call whose body arrives too slowly. Time in which the gateway is not reading does not count. */
export function limitBodyTime(request: IncomingMessage, response: ServerResponse, periodMs: number): void {
  const { socket } = request;
  let [bytesBefore, slowSamples] = [socket.bytesRead, 0];
  const sample = (): void => {
    if (request.complete || socket.destroyed) return clearInterval(timer);
    const isHeldBack = socket.isPaused() || request.readableLength >= request.readableHighWaterMark;
    if (isHeldBack || socket.bytesRead - bytesBefore >= (MIN_BYTES_PER_SECOND * periodMs) / 1000)
      [bytesBefore, slowSamples] = [socket.bytesRead, 0];
    else if (++slowSamples === SAMPLES_PER_PERIOD) {
      // A response that has no socket is complete, or waits behind another call's.
      if (response.socket && !response.headersSent) socket.write(timedOut(periodMs));
      socket.destroy();
    }
  };
  const timer = setInterval(sample, periodMs / SAMPLES_PER_PERIOD).unref();
  request.once('close', () => clearInterval(timer));
}

/** The route's handler still has the response, so this reply is written past it. */
function timedOut(periodMs: number): string {
  const reason = `less than 1 KiB a second arrived for ${periodMs / 1000} seconds (REPRISE_IDLE_SECONDS)`;
  const body = JSON.stringify({ errors: [`body: ${reason}`], field: 'body' });
  const headers = ['content-type: application/json', `content-length: ${body.length}`, 'connection: close'];
  return ['HTTP/1.1 408 Request Timeout', ...headers, '', body].join('\r\n');
}
