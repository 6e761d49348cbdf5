import { BlockList, isIP } from 'node:net';
import { codeOf, messageOf } from '@reprise/platform';
import { RegistryError, RegistryOutage } from './registry-error';

/** The size to which registries keep a manifest. */
const MAX_REPLY_BYTES = 4 * 2 ** 20;
const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
const TEMPORARY_CODES = /^(ECONNRESET|EPIPE|ETIMEDOUT|EAI_AGAIN|UND_ERR_(SOCKET|\w+_TIMEOUT))$/;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback({ hostname }: URL): boolean {
  const address = hostname.replace(/^\[|\]$/g, '');
  const family = isIP(address);
  if (family === 0) return /(^|\.)localhost\.?$/.test(hostname);
  return LOOPBACK.check(address, family === 6 ? 'ipv6' : 'ipv4');
}

/**
 * Why a registry may not send its client to `target`, by a redirect or for a token. `insecure` has the hosts that
 * the operator allows plain HTTP for.
 */
export function whyNotFollowed(registry: URL, target: URL, insecure: string[]): string | undefined {
  if (target.protocol !== 'https:' && target.protocol !== 'http:') return 'is not an HTTP address';
  if (target.username || target.password) return 'has a user name in its address';
  if (insecure.includes(target.host)) return undefined;
  if (isLoopback(target)) return isLoopback(registry) ? undefined : "is on the executor's own host";
  return target.protocol === 'http:'
    ? 'uses plain HTTP, and is not in REPRISE_INSECURE_REGISTRIES'
    : undefined;
}

export interface Reply {
  /** Where the reply came from, after any redirects. */
  url: URL;
  status: number;
  headers: Headers;
  body: Buffer;
}

export interface Call {
  accept?: string;
  /** Like `form`, this goes to the origin of the first URL and to no other. */
  authorization?: string;
  /** Makes the call a POST. */
  form?: URLSearchParams;
}

/** HTTP to a registry whose address came from a user, and to the hosts that it names. `signal` is the time limit. */
export class Transport {
  constructor(
    private readonly registry: URL,
    private readonly insecure: string[],
    private readonly signal: AbortSignal,
  ) {}

  async send(first: URL, { accept = '*/*', authorization, form }: Call = {}): Promise<Reply> {
    let isFirstOrigin = true;
    for (let url = first, redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const refusal = whyNotFollowed(this.registry, url, this.insecure);
      if (refusal) throw new RegistryError(`${this.registry.host} refers to ${url.host}, which ${refusal}`);
      isFirstOrigin &&= url.origin === first.origin;
      const reply = await this.exchange(url, {
        headers: {
          accept,
          'user-agent': 'reprise',
          ...(isFirstOrigin && authorization && { authorization }),
        },
        ...(isFirstOrigin && form && { method: 'POST', body: form }),
      });
      const location = reply.headers.get('location');
      if (!REDIRECTS.includes(reply.status) || !location || !URL.canParse(location, url.href)) return reply;
      url = new URL(location, url);
    }
    throw new RegistryError(`${first.host} redirects more than ${MAX_REDIRECTS} times`);
  }

  private async exchange(url: URL, request: RequestInit): Promise<Reply> {
    try {
      const response = await fetch(url, { ...request, redirect: 'manual', signal: this.signal });
      const chunks: Uint8Array[] = [];
      let bytes = 0;
      for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
        bytes += chunk.length;
        if (bytes > MAX_REPLY_BYTES)
          throw new RegistryError(`${url.host} sent more than the limit of ${MAX_REPLY_BYTES / 2 ** 20} MiB`);
        chunks.push(chunk);
      }
      return { url, status: response.status, headers: response.headers, body: Buffer.concat(chunks) };
    } catch (error) {
      if (error instanceof RegistryError) throw error;
      if (this.signal.aborted) throw new RegistryOutage(`${url.host} did not answer in time`);
      // Without a cause, `fetch` has refused a header, and its message would quote that.
      const { cause = 'the call could not be made' } = error as Error;
      const reason = `${url.host} cannot be reached: ${codeOf(cause) ?? messageOf(cause)}`;
      throw TEMPORARY_CODES.test(codeOf(cause) ?? '')
        ? new RegistryOutage(reason)
        : new RegistryError(reason);
    }
  }
}
