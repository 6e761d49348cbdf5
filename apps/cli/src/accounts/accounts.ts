import type { Api, CommonRecord } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { formatTime, print, printJson, printTable, say } from '../terminal/output';

export type TokenOptions = CommonOptions & { user?: string; expires?: string };

type UserRecord = CommonRecord & { username: string; is_admin: boolean };
type TokenRecord = CommonRecord & { expires_at: string | null; api_token?: string };

const TOKENS = 'api_client_authorizations';

/** The UUID of the user with this name or UUID. */
export async function userCalled(api: Api, name: string): Promise<string> {
  if (kindOf(name) === 'user') return name;
  const [user] = (await api.list<UserRecord>('users', { filters: [['username', '=', name]] })).items;
  const self = user ?? (await api.get<UserRecord>('users', 'current'));
  if (self.username !== name) throw new Error(`No user called ${name} was found.`);
  return self.uuid;
}

export async function createUser(
  username: string,
  options: CommonOptions & { admin?: boolean },
): Promise<void> {
  const user = await connect(options).create<UserRecord>('users', { username, is_admin: options.admin });
  if (options.json) printJson(user);
  else print(user.uuid);
}

export async function listUsers(options: CommonOptions): Promise<void> {
  const users = await connect(options).all<UserRecord>('users');
  if (options.json) return printJson(users);
  printTable([
    ['USER', 'ADMIN', 'NAME'],
    ...users.map((user) => [user.uuid, user.is_admin ? 'yes' : 'no', user.username]),
  ]);
}

export async function createToken(options: TokenOptions): Promise<void> {
  const api = connect(options);
  const owner = options.user === undefined ? undefined : await userCalled(api, options.user);
  const record = await api.create<TokenRecord>(TOKENS, { owner_uuid: owner, expires_at: options.expires });
  const token = `v2/${record.uuid}/${record.api_token}`;
  if (options.json) printJson({ ...record, token });
  else print(token);
}

export async function listTokens(options: TokenOptions): Promise<void> {
  const api = connect(options);
  const tokens = await api.all<TokenRecord>(
    TOKENS,
    options.user === undefined ? [] : [['owner_uuid', '=', await userCalled(api, options.user)]],
  );
  if (options.json) return printJson(tokens);
  const rows = tokens.map((token) => [
    token.uuid,
    token.owner_uuid,
    formatTime(token.created_at),
    token.expires_at ? formatTime(token.expires_at) : 'never',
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
