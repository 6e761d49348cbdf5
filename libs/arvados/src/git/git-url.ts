import { invalid, isRefusal } from '@reprise/domain';
import { filledText, refuse } from '@reprise/schema';

const TRANSPORTS = ['https', 'http', 'ssh', 'git', 'file'] as const;

/** Where a repository is, in the parts that an allow-list compares. */
export interface GitLocation {
  transport: (typeof TRANSPORTS)[number];
  /** `user@host:port`; empty for a file. */
  authority: string;
  /** An `ssh` path in the `host:path` spelling starts with `~`, unless it is absolute. */
  segments: string[];
}

const MAX_LENGTH = 2000;
const AUTHORITY = /^(?:\w[\w.-]*@)?(?:[a-z0-9][\w.-]*|\[[0-9a-f:.]+\])(?::\d{1,5})?$/i;

function split(url: string): [transport: string, authority: string, path: string] | undefined {
  if (url.startsWith('/')) return ['file', '', url];
  const [, scheme, authority = '', path = ''] = /^([a-z]+):\/\/([^/]*)(.*)$/.exec(url) ?? [];
  if (scheme) return [scheme, authority, path];
  const [, login, rest = ''] = /^([^@:/]+@[^@:/]+):([^:@]*)$/.exec(url) ?? [];
  return login ? ['ssh', login, rest.startsWith('/') ? rest : `~/${rest}`] : undefined;
}

/**
 * Accepts only URLs that git, a server and an allow-list all read in the same way. A refusal never
 * repeats the URL, which may hold a password.
 */
export function locateGit(url: string, field: string): GitLocation {
  if (url.length > MAX_LENGTH) throw invalid(field, `is longer than the limit of ${MAX_LENGTH} characters`);
  if (/[\p{Cc}\\?#]/u.test(url)) throw invalid(field, 'must not hold a control character, "\\", "?" or "#"');
  const [scheme, authority = '', path = ''] = split(url) ?? [];
  const transport = TRANSPORTS.find((known) => known === scheme);
  if (!transport)
    throw invalid(field, `must be a URL (${TRANSPORTS.join(', ')}), USER@HOST:PATH or an absolute path`);
  if (transport === 'ssh' ? /:.*@/.test(authority) : authority.includes('@'))
    throw invalid(field, 'must not hold credentials: an operator gives those to git, in REPRISE_GIT_CONFIG');
  if (transport === 'file' ? authority !== '' : !AUTHORITY.test(authority))
    throw invalid(field, transport === 'file' ? 'must start with file:///' : 'has no valid host name');

  const segments = path.split('/').filter((segment) => segment !== '');
  if (segments.some((segment) => /^(-|\.\.?(;|$))|%(2e|2f|5c|25|[01])/i.test(segment)))
    throw invalid(field, 'has a part that is "." or "..", starts with "-", or escapes ".", "/" or "%"');
  return { transport, authority: authority.replace(/[^@]*$/, (host) => host.toLowerCase()), segments };
}

export const gitUrl = filledText.check((context) => {
  try {
    locateGit(context.value, '');
  } catch (error) {
    if (!isRefusal(error)) throw error;
    refuse(context, error.reason);
  }
});

/** Whether `location` is `prefix`, or lies below it. Only whole parts of a path count. */
export const isUnder = (location: GitLocation, prefix: GitLocation): boolean =>
  location.transport === prefix.transport &&
  location.authority === prefix.authority &&
  prefix.segments.every((segment, index) => location.segments[index] === segment);
