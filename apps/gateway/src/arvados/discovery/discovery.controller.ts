import { TLSSocket } from 'node:tls';
import { Controller, Get, Header, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { clientConfig, discoveryDocument, keepServices, type Deployment } from '@reprise/arvados';
import { Refusal, type JsonObject } from '@reprise/domain';
import { Settings } from '@reprise/platform';
import { Public } from '../../http/call';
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

/** What an Arvados client reads before it can do anything. */
@Controller()
export class DiscoveryController {
  constructor(private readonly settings: Settings) {}

  @Public()
  @Get('discovery/v1/apis/arvados/v1/rest')
  @Header('cache-control', 'no-store')
  discovery(@Req() request: FastifyRequest): JsonObject {
    return discoveryDocument(this.deployment(request), reservationOf(request.raw).limits.body.most);
  }

  @Public()
  @Get('arvados/v1/config')
  @Header('cache-control', 'no-store')
  config(@Req() request: FastifyRequest): JsonObject {
    return clientConfig(this.deployment(request));
  }

  @Get('arvados/v1/keep_services/accessible')
  @Header('cache-control', 'no-store')
  keep(@Req() request: FastifyRequest): JsonObject {
    return keepServices(this.deployment(request));
  }

  private deployment(request: FastifyRequest): Deployment {
    return { cluster: this.settings.cluster, origin: originOf(request) };
  }
}
