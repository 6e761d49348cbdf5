import { Controller, Header, HttpCode, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import type { TemporaryLink } from '@reprise/contracts';
import { parseDocument } from '@reprise/documents';
import { fields, filledText, invalid, timestampOf } from '@reprise/domain';
import { Connections } from '@reprise/service';
import { Call, Called, Public } from '../http/call';
import { bodyOf } from '../http/parameters';
import { Seal } from './seal';

const LINK_MS = 3600 * 1000;
const MAX_BODY_BYTES = 2 ** 20;

const readCode = fields<{ code: string }, 'code'>({ code: filledText }, ['code']);

/** Links that sign a browser in. One that is found in a terminal's history is worth nothing after an hour. */
@Controller('v1/sign-in')
export class SignInController {
  private readonly seal: Seal<string>;

  constructor({ secretKey }: Connections) {
    this.seal = new Seal(secretKey, 'sign-in');
  }

  @Post('links')
  @HttpCode(200)
  @Header('cache-control', 'no-store')
  link(@Called() { request }: Call): TemporaryLink {
    const [, token] = /^Bearer +(\S+)/i.exec(request.headers.authorization ?? '') ?? [];
    if (!token) throw invalid('Authorization', 'must be a bearer token, for the link to stand for');
    const expiry = Date.now() + LINK_MS;
    // A browser sends what follows "#" to no server, so it reaches no proxy's log.
    return { path: `/#/sign-in?code=${this.seal.close(token, expiry)}`, expires_at: timestampOf(expiry) };
  }

  @Public()
  @Post()
  @HttpCode(200)
  @Header('cache-control', 'no-store')
  async redeem(@Req() request: FastifyRequest): Promise<{ token: string }> {
    const { code } = readCode(await parseDocument(await bodyOf(request.raw, MAX_BODY_BYTES), 'body'), '');
    return { token: this.seal.open(code, 'code') };
  }
}
