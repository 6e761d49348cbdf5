import { randomUUID } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { Command } from '@reprise/contracts';
import { parseDocument } from '@reprise/documents';
import { own, type Caller } from '@reprise/domain';
import type { Limits } from '@reprise/limits';
import { parse } from '@reprise/schema';
import { reservationOf } from '../limits/capacity';
import type { QueryShape, RouteDeclaration } from './declaration';
import { bodyOf } from './body';

/** The members of a JSON object or a form, as they came. */
export type Members = Record<string, unknown>;

/** The parsed values of the parameters `Q`. */
export type Query<Q extends QueryShape> = { readonly [Name in keyof Q]: z.output<Q[Name]> };

export type NoQuery = Record<never, never>;

/** Anyone may send one, so it gets less room than other bodies. */
const MAX_ANONYMOUS_BODY_BYTES = 2 ** 20;

export const isOptional = (schema: z.ZodType): boolean =>
  schema instanceof z.ZodOptional || schema instanceof z.ZodDefault;

/** An optional parameter that is null or empty counts as left out. */
function parseParameter(schema: z.ZodType, value: unknown, name: string): unknown {
  if ((value ?? '') === '' && isOptional(schema))
    return schema instanceof z.ZodDefault ? schema.def.defaultValue : undefined;
  return parse(schema, value, name);
}

/**
 * An HTTP call, with the parameters `Q` and the body `B` that its route declares. Each is parsed when the
 * handler reads it, so the handler decides whether a missing object or a bad parameter is refused first.
 */
export class AnonymousCall<Q extends QueryShape = NoQuery, B = unknown> {
  readonly request: FastifyRequest;
  private parsedQuery: Query<Q> | undefined;
  private parsedBody: B | undefined;

  constructor(
    readonly reply: FastifyReply,
    protected readonly route: RouteDeclaration,
    /** The query string and the body's members together, as they came. */
    readonly parameters: Members,
    protected readonly sentBody: unknown,
  ) {
    this.request = reply.request;
  }

  /** For a route that needs no token. The body is read only if the route declares one. */
  static async read(reply: FastifyReply, route: RouteDeclaration): Promise<AnonymousCall> {
    const { raw, query } = reply.request;
    const body = route.body && (await parseDocument(await bodyOf(raw, MAX_ANONYMOUS_BODY_BYTES), 'body'));
    return new AnonymousCall(reply, route, query as Members, body);
  }

  get query(): Query<Q> {
    if (this.parsedQuery) return this.parsedQuery;
    const query = {} as Query<Q>;
    for (const [name, schema] of Object.entries(this.route.query ?? {})) {
      const get = (): unknown => parseParameter(schema, own(this.parameters, name), name);
      Object.defineProperty(query, name, { get, enumerable: true });
    }
    return (this.parsedQuery = query);
  }

  get body(): B {
    return (this.parsedBody ??= this.parseBody() as B);
  }

  private parseBody(): unknown {
    const { body } = this.route;
    if (body instanceof z.ZodType) return parse(body, this.sentBody, '');
    return body?.kind === 'body-or-query' ? parse(body.schema, this.parameters, '') : this.sentBody;
  }
}

/** An HTTP call whose caller is known. */
export class Call<Q extends QueryShape = NoQuery, B = Members> extends AnonymousCall<Q, B> {
  private readonly id = randomUUID();
  readonly correlation: string;

  constructor(
    reply: FastifyReply,
    route: RouteDeclaration,
    body: Members,
    readonly caller: Caller,
    /** Everything that was acknowledged before the call began lies at or before this position in the log. */
    readonly position: number,
  ) {
    super(reply, route, { ...(reply.request.query as Members), ...body }, body);
    const given = reply.request.headers['x-request-id'];
    this.correlation = typeof given === 'string' && /^[\w.:-]{1,128}$/.test(given) ? given : this.id;
  }

  /** The same call, as if `caller` had made it. */
  by(caller: Caller): Call<Q, B> {
    return new Call(this.reply, this.route, this.sentBody as Members, caller, this.position);
  }

  /** The members that every command for this call has. */
  get command(): Command {
    return { id: this.id, correlation: this.correlation, caller: this.caller, position: this.position };
  }

  get limits(): Limits {
    return reservationOf(this.request.raw).limits;
  }

  /** Runs the call's one read in the caller's turn. Lists have turns of their own, as they may wait for the projector. */
  read<T>(what: 'list' | 'record', work: () => Promise<T>): Promise<T> {
    return reservationOf(this.request.raw).read(`${what}/${this.caller.user}`, work);
  }
}

/** The call that `CallGuard` has made of each request. */
export const calls = new WeakMap<FastifyRequest, Call>();
