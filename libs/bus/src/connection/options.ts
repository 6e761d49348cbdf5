import type { ConnectionOptions } from '@nats-io/transport-node';
import { kindOf } from '@reprise/domain';
import { SettingError, type Settings } from '@reprise/platform';

/** The prefix of the subjects on which an executor receives replies. No other executor may subscribe to them. */
export const inboxPrefixOf = (executor: string): string => `_INBOX_${executor}`;

/** An executor's own credential, if it has been given one. */
export function credentialOf(settings: Settings): { executor: string; secret: string } | undefined {
  const token = settings.optional('REPRISE_EXECUTOR_TOKEN');
  if (token === undefined) return undefined;
  const [, executor = '', secret = ''] = /^([^/]+)\/(\w+)$/.exec(token) ?? [];
  if (kindOf(executor) !== 'executor')
    throw new SettingError('REPRISE_EXECUTOR_TOKEN must be what "reprise nodes add" printed: UUID/SECRET.');
  return { executor, secret };
}

/** The URL of NATS, with an executor's credential in it if there is one. */
export function natsUrlOf(settings: Settings): string {
  const url = settings.required('REPRISE_NATS_URL', 'the URL of NATS');
  const credential = credentialOf(settings);
  if (!credential) return url;
  if (url.includes('@'))
    throw new SettingError(
      'REPRISE_NATS_URL must have no user or password when REPRISE_EXECUTOR_TOKEN is set.',
    );
  return url.replace(/^(\w+:\/\/)?/, `$&${credential.executor}:${credential.secret}@`);
}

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
    ...(kindOf(username) === 'executor' && { inboxPrefix: inboxPrefixOf(username) }),
    ...(protocol === 'tls:' && { tls: {} }),
    // A refusal may be temporary: the server is being reloaded, or no scheduler is up to admit an executor yet.
    ignoreAuthErrorAbort: true,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    // A partition closes no connection. So the client moves to another server, well within an executor's
    // lease, if two pings go unanswered or a new connection gets no greeting in time.
    pingInterval: 2000,
    timeout: 5000,
    noAsyncTraces: true,
  };
}
