import type { ConnectionOptions } from 'nats';

/** Options for URLs separated by commas. The client does not read credentials from a URL by itself. */
export function natsOptions(urls: string): ConnectionOptions {
  const parsed = urls
    .split(',')
    .map((url) => new URL(url.includes('://') ? url.trim() : `nats://${url.trim()}`));
  const { username, password, protocol } = parsed[0] as URL;
  const credentials = password
    ? { user: decodeURIComponent(username), pass: decodeURIComponent(password) }
    : username && { token: decodeURIComponent(username) };
  return {
    servers: parsed.map(({ host }) => host),
    ...credentials,
    ...(protocol === 'tls:' && { tls: {} }),
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    pingInterval: 10_000,
    noAsyncTraces: true,
  };
}
