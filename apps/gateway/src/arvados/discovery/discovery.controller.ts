import { TLSSocket } from 'node:tls';
import type { FastifyRequest } from 'fastify';
import {
  clientConfig,
  discoveryDocument,
  keepServices,
  type ClientConfig,
  type Deployment,
  type DiscoveryDocument,
  type KeepServices,
  CLIENT_CONFIG,
  DISCOVERY_DOCUMENT,
  KEEP_SERVICES,
} from '@reprise/arvados';
import { Refusal } from '@reprise/domain';
import { Settings } from '@reprise/platform';
import { Route, Routes, type AnonymousCall, type Call } from '../../http/route';
import { reservationOf } from '../../limits/capacity';

/** The address that the caller used. Forwarding headers need no trust: they change only this caller's answer. */
function originOf({ headers, socket }: FastifyRequest): URL {
  const forwarded = (name: string): string | undefined =>
    headers[`x-forwarded-${name}`]?.toString().split(',')[0]?.trim();
  const secure = socket instanceof TLSSocket || forwarded('proto') === 'https';
  const host = forwarded('host') || headers.host || '';
  const origin = `${secure ? 'https' : 'http'}://${host}`;
  if (/[/\\@?#]/.test(host) || !URL.canParse(origin))
    throw new Refusal('malformed', 'must be a host, or a host and a port', 'Host');
  return new URL(origin);
}

/** Each answer holds the address that its caller used. */
const headers = { 'cache-control': 'no-store' };

/** What an Arvados client reads before it can do anything. */
@Routes('', { section: 'Arvados: discovery, Keep and logs' })
export class DiscoveryController {
  constructor(private readonly settings: Settings) {}

  @Route('GET', 'discovery/v1/apis/arvados/v1/rest', {
    summary: 'Read the discovery document, from which clients are made.',
    access: 'anyone',
    reply: DISCOVERY_DOCUMENT,
    headers,
  })
  discovery({ request }: AnonymousCall): DiscoveryDocument {
    return discoveryDocument(this.deployment(request), reservationOf(request.raw).limits.body.most);
  }

  @Route('GET', 'arvados/v1/config', {
    summary: 'Read the settings that clients need.',
    access: 'anyone',
    reply: CLIENT_CONFIG,
    headers,
  })
  config({ request }: AnonymousCall): ClientConfig {
    return clientConfig(this.deployment(request));
  }

  @Route('GET', 'arvados/v1/keep_services/accessible', {
    summary: 'Say where blocks are.',
    reply: KEEP_SERVICES,
    headers,
  })
  keep({ request }: Call): KeepServices {
    return keepServices(this.deployment(request));
  }

  private deployment(request: FastifyRequest): Deployment {
    return { cluster: this.settings.cluster, origin: originOf(request) };
  }
}
