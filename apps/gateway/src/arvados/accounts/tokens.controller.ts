import { z } from 'zod';
import { RECORD_KINDS, recordOf, TOKEN } from '@reprise/arvados';
import { Bus } from '@reprise/bus';
import { IntakeSubjects } from '@reprise/contracts';
import { Journal } from '@reprise/event-log';
import { randomText } from '@reprise/platform';
import { Route, Routes, unchecked, type Call, type Path } from '../../http/route';
import { attributesOf } from '../records/attributes';
import { acting, listing, reading, type RecordPage } from '../records/methods';
import { Records } from '../records/records';
import { pick, selectionOf, type Selected } from '../records/selection';

type Token = Selected<'token'>;

const issuedToken = TOKEN.record.extend({
  api_token: z.string().describe('The secret. It is shown only here.'),
});

@Routes('arvados/v1/api_client_authorizations', { section: 'Arvados: api client authorizations' })
export class TokensController {
  constructor(
    private readonly records: Records,
    private readonly journal: Journal,
    private readonly bus: Bus,
  ) {}

  @Route('GET', '', { summary: 'Read a page of tokens.', ...listing(TOKEN) })
  list(call: Call): Promise<RecordPage<Token>> {
    return this.records.list(call, 'token');
  }

  @Route('GET', ':uuid', { summary: "Read one token. `current` stands for the caller's.", ...reading(TOKEN) })
  async get(call: Call, { uuid: id }: Path<'uuid'>): Promise<Token> {
    const { token, user } = call.caller;
    const uuid = id === 'current' ? token : id;
    if (uuid !== token || (await this.journal.load('token', uuid)))
      return this.records.get(call, 'token', uuid);
    // The root token and containers' tokens have no stream.
    return pick(
      { kind: RECORD_KINDS.token, uuid, owner_uuid: user, expires_at: null, scopes: ['all'] },
      selectionOf(call, 'token'),
    );
  }

  @Route('POST', '', { summary: 'Create a token.', body: unchecked(TOKEN.input), reply: issuedToken })
  async issue(call: Call): Promise<z.output<typeof issuedToken>> {
    const attributes = attributesOf(call, 'api_client_authorization');
    const issued = await this.bus.ask(IntakeSubjects.issueToken, {
      ...call.command,
      attributes,
      nonce: randomText(32),
    });
    return { ...recordOf('token', await this.records.written('token', issued)), api_token: issued.secret };
  }

  @Route('DELETE', ':uuid', { summary: 'Revoke a token.', ...acting(TOKEN) })
  revoke(call: Call, { uuid }: Path<'uuid'>): Promise<Token> {
    return this.records.write(call, 'token', IntakeSubjects.revokeToken, { uuid });
  }
}
