import type { CommonRecord } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import { formatRelativeTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable, say } from '../terminal/output';
import { resolveUser } from './users';

export type TokenOptions = CommonOptions & { user?: string; expires?: string };

type TokenRecord = CommonRecord & { expires_at: string | null; api_token?: string };

const TOKENS = 'api_client_authorizations';

export async function createToken(options: TokenOptions): Promise<void> {
  const api = connect(options);
  const owner = options.user === undefined ? undefined : await resolveUser(api, options.user);
  const record = await api.create<TokenRecord>(TOKENS, { owner_uuid: owner, expires_at: options.expires });
  const token = `v2/${record.uuid}/${record.api_token}`;
  if (options.json) printJson({ ...record, token });
  else print(token);
}

export async function listTokens(options: TokenOptions): Promise<void> {
  const api = connect(options);
  const tokens = await api.all<TokenRecord>(
    TOKENS,
    options.user === undefined ? [] : [['owner_uuid', '=', await resolveUser(api, options.user)]],
  );
  if (options.json) return printJson(tokens);
  const rows = tokens.map((token) => [
    token.uuid,
    token.owner_uuid,
    formatRelativeTime(token.created_at),
    token.expires_at ? formatRelativeTime(token.expires_at) : 'never',
  ]);
  printTable([['TOKEN', 'USER', 'CREATED', 'EXPIRES'], ...rows]);
}

export async function revokeToken(id: string, options: CommonOptions): Promise<void> {
  const uuid = id.split('/').find((part) => kindOf(part) === 'token');
  if (!uuid)
    throw new Error('Give the token as v2/UUID/SECRET, or its UUID, which "reprise token ls" shows.');
  const record = await connect(options).delete<TokenRecord>(TOKENS, uuid);
  if (options.json) printJson(record);
  else say(`revoked ${uuid}`);
}
