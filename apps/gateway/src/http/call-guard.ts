import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { FastifyReply } from 'fastify';
import { Authenticator } from '@reprise/access';
import { kindOf, type Caller } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Rates } from '@reprise/limits';
import { MongoAvailability } from '@reprise/service';
import { reservationOf } from '../limits/capacity';
import { Call, calls } from './call';
import { CONTROLLER, ROUTE, type ControllerDeclaration, type RouteDeclaration } from './declaration';
import { bodyParameters, hasLargeBody } from './body';

/** The token, as a bearer token or as the password of Basic authentication. */
function tokenOf(authorization = ''): string | undefined {
  const [, scheme = '', credentials] = /^(Bearer|OAuth2|Basic) +(\S+) *$/i.exec(authorization) ?? [];
  if (!credentials || scheme.toLowerCase() !== 'basic') return credentials;
  return Buffer.from(credentials, 'base64')
    .toString()
    .replace(/^[^:]*:/, '');
}

/** Authenticates the caller, applies the limits, reads the body, and makes the `Call`. */
@Injectable()
export class CallGuard implements CanActivate {
  constructor(
    private readonly reflector: Reflector,
    private readonly availability: MongoAvailability,
    private readonly journal: Journal,
    private readonly authenticator: Authenticator,
    private readonly rates: Rates,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const route = this.reflector.get<RouteDeclaration>(ROUTE, context.getHandler());
    if (route.access === 'anyone') return true;
    const reply = context.switchToHttp().getResponse<FastifyReply>();
    const { request } = reply;

    const reservation = reservationOf(request.raw);
    reservation.chargeTo();
    this.availability.check();
    const token = tokenOf(request.headers.authorization);
    const executor = route.storesOnly ? await this.knownExecutor(token) : undefined;
    // Catching up with the log lets a client read its own writes through any gateway.
    if (!executor) await this.journal.sync();
    const { position } = this.journal;
    const caller = executor ?? (await this.authenticator.authenticate(token));
    this.rates.charge(caller, performance.now());
    reservation.chargeTo(caller.container ?? caller.user);
    const isRaw = route.body && 'kind' in route.body && route.body.kind === 'raw';
    if (!isRaw && (await hasLargeBody(request.raw))) await reservation.awaitLargeBodyTurn(caller.user);
    const { numbersAsWritten } = this.reflector.get<ControllerDeclaration>(CONTROLLER, context.getClass());
    const body = isRaw ? {} : await bodyParameters(request.raw, { numbersAsWritten });
    const call = new Call(reply, route, body, caller, position);
    calls.set(request, call);
    reply.header('x-request-id', call.correlation);
    return true;
  }

  private async knownExecutor(token: string | undefined): Promise<Caller | undefined> {
    const caller = await this.authenticator.authenticate(token).catch(() => undefined);
    return caller && kindOf(caller.user) === 'executor' ? caller : undefined;
  }
}
