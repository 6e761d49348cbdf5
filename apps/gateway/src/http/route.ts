import {
  applyDecorators,
  Controller,
  createParamDecorator,
  Header,
  HttpCode,
  Param,
  RequestMapping,
  RequestMethod,
  SetMetadata,
  type ExecutionContext,
} from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { forbidden } from '@reprise/domain';
import { AnonymousCall, calls, type Call, type Members, type NoQuery } from './call';
import type { BodyOrQuery, LinesReply, TextReply } from './content';
import {
  CONTROLLER,
  ROUTE,
  type ControllerDeclaration,
  type Method,
  type QueryShape,
  type RouteDeclaration,
} from './declaration';
import type { SentLines } from './streaming';

export type { AnonymousCall, Call, NoQuery } from './call';
export { asText, bodyOrQuery, BYTES, JSON_TYPE, lines, raw, streamed, TEXT, unchecked } from './content';
export { administrators } from './declaration';

/** A handler's second argument: the variables of the route's path. */
export type Path<Name extends string> = Record<Name, string>;

/** A call to a route that declares the body `S`, and the parameters `Q`. */
export type CallWithBody<S extends z.ZodType, Q extends QueryShape = NoQuery> = Call<Q, z.output<S>>;

type VariablesOf<P> = P extends `${infer Head}/${infer Tail}`
  ? VariablesOf<Head> | VariablesOf<Tail>
  : P extends `:${infer Name}(${string}`
    ? Name
    : P extends `:${infer Name}`
      ? Name
      : Extract<P, '*'>;

type QueryOf<D> = D extends { query: infer Q extends QueryShape } ? Q : NoQuery;

type BodyOf<D, Otherwise> = D extends { body: BodyOrQuery<infer S> }
  ? z.output<S>
  : D extends { body: infer S extends z.ZodType }
    ? z.output<S>
    : Otherwise;

type CallOf<D> = D extends { access: 'anyone' }
  ? AnonymousCall<QueryOf<D>, BodyOf<D, unknown>>
  : Call<QueryOf<D>, BodyOf<D, Members>>;

type ValueOf<R> = R extends readonly (infer Each)[]
  ? ValueOf<Each>
  : R extends z.ZodType
    ? z.output<R>
    : R extends LinesReply<infer S>
      ? SentLines<z.output<S>>
      : R extends TextReply
        ? string
        : void;

type ResultOf<D> =
  | (D extends { reply: infer R } ? ValueOf<R> : void)
  | (D extends { otherReplies: infer Others } ? ValueOf<Others[keyof Others]> : never);

type Handler<P, D> = (call: CallOf<D>, path: Path<VariablesOf<P>>) => ResultOf<D> | Promise<ResultOf<D>>;

const InjectCall = createParamDecorator((route: RouteDeclaration, context: ExecutionContext) => {
  const http = context.switchToHttp();
  if (route.access === 'anyone') return AnonymousCall.read(http.getResponse<FastifyReply>(), route);
  const call = calls.get(http.getRequest<FastifyRequest>()) as Call;
  if (route.access?.action && !call.caller.admin)
    throw forbidden(`only an administrator can ${route.access.action}`);
  return call;
});

/** Marks a controller whose routes lie under `prefix`. */
export const Routes = (prefix: string, declaration: ControllerDeclaration): ClassDecorator =>
  applyDecorators(Controller(prefix), SetMetadata(CONTROLLER, declaration));

/**
 * Declares a route. Nest's routing, the parsing of `call.query` and `call.body`, and /openapi.json all follow
 * from the declaration. The handler is `(call, path)`, and does not compile unless its arguments and its
 * result fit. Replies are not checked at run time.
 */
export function Route<const P extends string, const D extends RouteDeclaration>(
  methods: Method | Method[],
  path: P | P[],
  route: D,
): (controller: object, name: string, descriptor: { value?: Handler<P, D> }) => void {
  return (controller, name, descriptor) => {
    [methods].flat().forEach((method, index) => {
      const [key, handler] = index === 0 ? [name, descriptor] : alias(controller, name, method);
      InjectCall(route)(controller, key, 0);
      if (/[:*]/.test(String(path))) Param()(controller, key, 1);
      applyDecorators(
        RequestMapping({ method: RequestMethod[method], path }),
        HttpCode(route.status ?? 200),
        SetMetadata(ROUTE, route),
        ...Object.entries(route.headers ?? {}).map(([header, value]) => Header(header, value)),
      )(controller, key, handler);
    });
  };
}

/** Nest gives a handler one HTTP method, so each further method gets a handler that calls the first. */
function alias(controller: object, name: string, method: Method): [key: string, PropertyDescriptor] {
  const key = `${name} by ${method}`;
  const descriptor = {
    value(this: Record<string, (...args: unknown[]) => unknown>, ...args: unknown[]): unknown {
      return this[name]?.(...args);
    },
  };
  Object.defineProperty(controller, key, descriptor);
  return [key, descriptor];
}
