import { z } from 'zod';
import { invalid, timestampOf } from '@reprise/domain';
import { temporaryLink, type TemporaryLink } from '@reprise/replies';
import { filledText, strictObject } from '@reprise/schema';
import { Connections } from '@reprise/service';
import { Route, Routes, type AnonymousCall, type Call, type NoQuery } from '../http/route';
import { TicketCipher } from '../http/ticket-cipher';

const LINK_MS = 3600 * 1000;
const headers = { 'cache-control': 'no-store' };

const signIn = strictObject({ code: filledText.describe('The code of a sign-in link.') });

/** Links that sign a browser in. They expire, because a link may stay in a terminal's history. */
@Routes('v1/sign-in', { section: 'Console' })
export class SignInController {
  private readonly tickets: TicketCipher<string>;

  constructor({ secretKey }: Connections) {
    this.tickets = new TicketCipher(secretKey, 'sign-in');
  }

  @Route('POST', 'links', {
    summary: 'Get a link that signs a browser in, for an hour.',
    reply: temporaryLink,
    headers,
  })
  link({ request }: Call): TemporaryLink {
    const [, token] = /^Bearer +(\S+)/i.exec(request.headers.authorization ?? '') ?? [];
    if (!token) throw invalid('Authorization', 'must be a bearer token, for the link to stand for');
    const expiry = Date.now() + LINK_MS;
    // A browser sends what follows "#" to no server, so it reaches no proxy's log.
    return {
      path: `/#/sign-in?code=${this.tickets.encrypt(token, expiry)}`,
      expires_at: timestampOf(expiry),
    };
  }

  @Route('POST', '', {
    summary: "Exchange a sign-in link's code for the token.",
    access: 'anyone',
    body: signIn,
    reply: z.object({ token: z.string() }),
    headers,
  })
  redeem({ body }: AnonymousCall<NoQuery, z.output<typeof signIn>>): { token: string } {
    return { token: this.tickets.decrypt(body.code, 'code') };
  }
}
