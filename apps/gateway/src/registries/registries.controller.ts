import { z } from 'zod';
import { RegistryLogins, type LoginSummary } from '@reprise/access';
import { authorise, invalid, notFound, type RegistryCredentials } from '@reprise/domain';
import { registryOf } from '@reprise/registries';
import { registryLogin, type RegistryLoginRecord } from '@reprise/replies';
import { matching, strictObject } from '@reprise/schema';
import { Route, Routes, type Call, type CallWithBody, type Path } from '../http/route';

const MAX_SECRET_BYTES = 16 * 2 ** 10;

/** `readLogin` checks it, because a schema's refusal would quote the value. */
const secret = (description: string): z.ZodType<unknown> =>
  z.unknown().optional().meta({ type: 'string', description });

const login = strictObject({
  username: matching(
    (text) => /^[^:\p{Cc}]{1,256}$/u.test(text),
    'at most 256 characters, with no colon',
  ).optional(),
  password: secret('A password or an access token. It needs `username`.'),
  identity_token: secret('An OAuth refresh token, in place of both.'),
});

function checkSecret(field: string, value: unknown): string {
  if (typeof value !== 'string' || value === '') throw invalid(field, 'must be text that is not empty');
  if (Buffer.byteLength(value) > MAX_SECRET_BYTES)
    throw invalid(field, `is longer than the limit of ${MAX_SECRET_BYTES / 1024} KiB`);
  return value;
}

function readLogin({
  username,
  password,
  identity_token: token,
}: z.output<typeof login>): RegistryCredentials {
  if (token === undefined) {
    if (username === undefined) throw invalid('username', 'is required, unless there is an identity_token');
    return { username, password: checkSecret('password', password) };
  }
  if (username !== undefined || password !== undefined)
    throw invalid('identity_token', 'takes the place of username and password');
  return { identityToken: checkSecret('identity_token', token) };
}

function checkRegistry(address: string): string {
  const registry = registryOf(address);
  // In a reference, any other first part is a name on Docker Hub.
  if (registry && (/[.:]/.test(registry) || registry === 'localhost')) return registry;
  throw invalid('registry', 'must be a host, such as registry.example.org:5000');
}

const recordOf = ({ registry, username, savedAt }: LoginSummary): RegistryLoginRecord => ({
  registry,
  username,
  saved_at: savedAt,
});

/** A login is its user's alone: no route shows a secret, and an administrator's reach no further than their own. */
@Routes('v1/registries', { section: 'Registries' })
export class RegistriesController {
  constructor(private readonly logins: RegistryLogins) {}

  @Route('GET', '', {
    summary: 'List your registry logins.',
    reply: z.object({ items: z.array(registryLogin) }),
  })
  async list({ caller }: Call): Promise<{ items: RegistryLoginRecord[] }> {
    return { items: (await this.logins.list(caller.user)).map(recordOf) };
  }

  @Route('PUT', ':registry', {
    summary: 'Store your login for a registry.',
    body: login,
    reply: registryLogin,
  })
  async save(
    { caller, body }: CallWithBody<typeof login>,
    { registry }: Path<'registry'>,
  ): Promise<RegistryLoginRecord> {
    authorise(caller, 'change registry logins');
    return recordOf(await this.logins.save(caller.user, checkRegistry(registry), readLogin(body)));
  }

  @Route('DELETE', ':registry', { summary: 'Erase your login for a registry.', reply: registryLogin })
  async erase({ caller }: Call, { registry: address }: Path<'registry'>): Promise<RegistryLoginRecord> {
    authorise(caller, 'change registry logins');
    const registry = checkRegistry(address);
    const erased = await this.logins.erase(caller.user, registry);
    if (!erased) throw notFound(`Your login for ${registry}`);
    return recordOf(erased);
  }
}
