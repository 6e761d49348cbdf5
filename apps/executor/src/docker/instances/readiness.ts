import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import net from 'node:net';
import type { Probe } from '@reprise/domain';
import { sleep } from '@reprise/platform';

/** Whatever depends on an instance should not wait for a long interval to pass. */
const FIRST_PAUSE_MS = 100;
const LONGEST_UNREADY_PAUSE_MS = 2000;
/** One slow answer does not make a ready instance unready. */
const MISSES = 3;

/** Gives each change in a container's readiness, until `signal` aborts. */
export async function* readinessOf(
  probe: Probe,
  ip: string,
  ready: boolean,
  signal: AbortSignal,
): AsyncGenerator<boolean> {
  const intervalMs = Math.max(probe.intervalSeconds * 1000, FIRST_PAUSE_MS);
  for (let misses = 0; !signal.aborted;) {
    misses = (await answers(probe, ip)) ? 0 : misses + 1;
    if (signal.aborted) return;
    if (ready ? misses >= MISSES : misses === 0) yield (ready = !ready);
    const pause = ready
      ? intervalMs
      : Math.min(FIRST_PAUSE_MS * 1.5 ** misses, LONGEST_UNREADY_PAUSE_MS, intervalMs);
    await sleep(pause, signal);
  }
}

async function answers(probe: Probe, host: string): Promise<boolean> {
  const over = new AbortController();
  const timer = setTimeout(() => over.abort(), probe.timeoutSeconds * 1000);
  const target = { host, port: probe.port, signal: over.signal };
  const ignore = (): void => undefined;
  try {
    if (probe.kind === 'port') {
      await once(net.connect(target).on('error', ignore), 'connect');
      return true;
    }
    // A probe asks only whether the instance answers, so its certificate is not checked. Redirects are not followed.
    const path = probe.path.replace(/[^!-~]+/g, encodeURIComponent);
    const options = { ...target, path, agent: false, rejectUnauthorized: false };
    const request = (probe.tls ? https : http).get(options).on('error', ignore);
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    const status = response.on('error', ignore).statusCode ?? 0;
    return status >= probe.statuses[0] && status <= probe.statuses[1];
  } catch {
    return false;
  } finally {
    clearTimeout(timer);
    over.abort();
  }
}
