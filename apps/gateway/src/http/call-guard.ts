import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Authenticator } from '@reprise/access';
import { isRefusal, kindOf, type Caller } from '@reprise/domain';
import { Journal, type StreamWatcher } from '@reprise/event-log';
import { Rates } from '@reprise/limits';
import { MongoAvailability } from '@reprise/service';
import { AddressRates } from '../limits/address-rates';
import { addressKey } from '../limits/addresses';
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
    private readonly addressRates: AddressRates,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const route = this.reflector.get<RouteDeclaration>(ROUTE, context.getHandler());
    const reply = context.switchToHttp().getResponse<FastifyReply>();
    const { request } = reply;
    if (route.access === 'anyone') {
      if (!route.unlimited) await this.chargePublicCall(request, route);
      return true;
    }

    const reservation = reservationOf(request.raw);
    reservation.chargeTo();
    const { caller, position } = await this.authenticate(request, route);
    if (!(route.storesOnly && caller.container)) this.endWhenDisabled(reply, caller.user);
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

  private authenticate(
    request: FastifyRequest,
    { storesOnly }: RouteDeclaration,
  ): Promise<{ caller: Caller; position: number }> {
    const token = tokenOf(request.headers.authorization);
    return this.addressRates.authenticate(addressKey(request.ip), token, async () => {
      this.availability.check();
      const executor = storesOnly ? await this.knownExecutor(token) : undefined;
      // Catching up with the log lets a client read its own writes through any gateway.
      if (token && !executor) await this.journal.sync();
      const { position } = this.journal;
      return { caller: executor ?? (await this.authenticator.authenticate(token, { storesOnly })), position };
    });
  }

  /** Past its address's rate, a call needs a valid token, and counts against that token's rate. */
  private async chargePublicCall(request: FastifyRequest, route: RouteDeclaration): Promise<void> {
    if (this.addressRates.takePublicCall(addressKey(request.ip))) return;
    if (!request.headers.authorization) throw this.addressRates.refusal();
    const { caller } = await this.authenticate(request, route).catch((error: unknown) => {
      throw isRefusal(error, 'unauthenticated') ? this.addressRates.refusal() : error;
    });
    this.rates.charge(caller, performance.now());
  }

  /** A stream or an upload may stay open for hours after its token was checked. */
  private endWhenDisabled({ raw: response, request }: FastifyReply, user: string): void {
    const watcher: StreamWatcher = {
      notify: ({ type }) => {
        if (type === 'UserDisabled') response.destroy();
      },
    };
    this.journal.watch(user, watcher);
    reservationOf(request.raw).onRelease(() => this.journal.unwatch(user, watcher));
  }

  private async knownExecutor(token: string | undefined): Promise<Caller | undefined> {
    const caller = await this.authenticator.authenticate(token).catch(() => undefined);
    return caller && kindOf(caller.user) === 'executor' ? caller : undefined;
  }
}
