import type { Api, CommonRecord } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import type { UserLimitsRecord } from '@reprise/replies';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable, say } from '../terminal/output';

type UserRecord = CommonRecord & { username: string; is_admin: boolean; is_active: boolean };

/** The UUID of the user with this name or UUID. */
export async function resolveUser(api: Api, name: string): Promise<string> {
  if (kindOf(name) === 'user') return name;
  const [user] = (await api.list<UserRecord>('users', { filters: [['username', '=', name]] })).items;
  const self = user ?? (await api.get<UserRecord>('users', 'current'));
  if (self.username === name) return self.uuid;
  throw new Error(
    `No user called ${name} was found.${self.is_admin ? '' : ' Only an administrator sees other users.'}`,
  );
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
    ...users.map((user) => [
      user.uuid,
      user.is_admin ? 'yes' : 'no',
      `${user.username}${user.is_active ? '' : ' (disabled)'}`,
    ]),
  ]);
}

const EFFECTS = {
  disable: 'is disabled: tokens are refused, running work is stopping, and requests wait',
  enable: 'is enabled: tokens work, and requests can run. Applications stay stopped',
};

export async function switchUser(
  name: string,
  action: keyof typeof EFFECTS,
  options: CommonOptions,
): Promise<void> {
  const api = connect(options);
  const user = await api.http.json<UserLimitsRecord>(
    'POST',
    `/v1/users/${await resolveUser(api, name)}/${action}`,
  );
  if (options.json) printJson(user);
  else say(`${user.username} ${EFFECTS[action]}`);
}
