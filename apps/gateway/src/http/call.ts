import { randomUUID } from 'node:crypto';
import {
  createParamDecorator,
  SetMetadata,
  type CustomDecorator,
  type ExecutionContext,
} from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import type { Command } from '@reprise/contracts';
import { own, type Caller, type Reader } from '@reprise/domain';
import type { Limits } from '@reprise/limits';
import { shareOf } from '../limits/load';

/** One authenticated HTTP call. */
export class Call {
  private readonly id = randomUUID();
  readonly correlation: string;
  /** The query string and the body's members, together. */
  readonly parameters: Record<string, unknown>;

  constructor(
    readonly request: FastifyRequest,
    readonly caller: Caller,
    /** Everything that was acknowledged before the call began lies at or before this. */
    readonly position: number,
    readonly body: Record<string, unknown>,
  ) {
    const given = request.headers['x-request-id'];
    this.correlation = typeof given === 'string' && /^[\w.:-]{1,128}$/.test(given) ? given : this.id;
    this.parameters = { ...(request.query as object), ...body };
  }

  /** What every message to another service about this call starts with. */
  get command(): Command {
    return { id: this.id, correlation: this.correlation, caller: this.caller, position: this.position };
  }

  get limits(): Limits {
    return shareOf(this.request.raw).limits;
  }

  /** Runs the call's one read in the caller's turn. Lists have turns of their own, as they may wait for the projector. */
  read<T>(what: 'list' | 'record', work: () => Promise<T>): Promise<T> {
    return shareOf(this.request.raw).read(`${what}/${this.caller.user}`, work);
  }

  parameter<T>(name: string, read: Reader<T>): T | undefined {
    const value = own(this.parameters, name);
    return value === undefined || value === null || value === '' ? undefined : read(value, name);
  }
}

export const calls = new WeakMap<FastifyRequest, Call>();

/** Injects the `Call` into a handler. */
export const Called = createParamDecorator((_: unknown, context: ExecutionContext) =>
  calls.get(context.switchToHttp().getRequest<FastifyRequest>()),
);

export const PUBLIC = 'public';
export const RAW_BODY = 'raw-body';
export const STORES_ONLY = 'stores-only';
export const NUMBERS_AS_WRITTEN = 'numbers-as-written';

/** The route needs no token, and has no `Call`. Every other route needs one. */
export const Public = (): CustomDecorator => SetMetadata(PUBLIC, true);

/** The handler reads the body itself. */
export const RawBody = (): CustomDecorator => SetMetadata(RAW_BODY, true);

/** The route reads and records nothing, so an executor whose lock has only just gone gains nothing by it. */
export const StoresOnly = (): CustomDecorator => SetMetadata(STORES_ONLY, true);

/** For a controller whose format takes a number for text: `version: 1.10` reaches it as "1.10". */
export const NumbersAsWritten = (): CustomDecorator => SetMetadata(NUMBERS_AS_WRITTEN, true);
