import { loadUser } from '@reprise/decisions';
import { Refusal, systemUser, timestampOf, uuidOf, type Caller, type User } from '@reprise/domain';
import type { Journal } from '@reprise/event-log';
import { sameSecret, SettingError, type Settings } from '@reprise/platform';
import { LOCK_SCOPES, type Tokens } from './tokens';

const refuse = (reason: string): Refusal => new Refusal('unauthenticated', reason);

/** Turns a bearer token into a caller. Sync the journal first, so that a revocation counts at once. */
export class Authenticator {
  private readonly rootToken: string | undefined;
  private readonly root: Caller;

  constructor(
    private readonly journal: Journal,
    private readonly tokens: Tokens,
    settings: Settings,
  ) {
    this.rootToken = settings.optional('REPRISE_ROOT_TOKEN');
    if (this.rootToken !== undefined && !/^[\w-]{32,}$/.test(this.rootToken)) {
      throw new SettingError('REPRISE_ROOT_TOKEN must be at least 32 letters, digits, "_" or "-".');
    }
    this.root = {
      user: systemUser(settings.cluster),
      admin: true,
      token: uuidOf(settings.cluster, 'token', '0'.repeat(15)),
    };
  }

  /**
   * Takes `SECRET`, `v2/UUID/SECRET` or a container's `v2/UUID/SECRET/CONTAINER`. With `storesOnly`, the token of a
   * disabled user's container still counts, because its executor stores the container's log with it.
   */
  async authenticate(bearer: string | undefined, { storesOnly = false } = {}): Promise<Caller> {
    if (!bearer) throw refuse('a token is required: send it as "Authorization: Bearer TOKEN"');
    const [, uuid, secret = bearer, container] = /^v2\/([^/]+)\/([^/]+)(?:\/([^/]+))?$/.exec(bearer) ?? [];
    if (uuid && container) {
      const caller = await this.asContainer(container, uuid, secret);
      if (!storesOnly) await this.enabledUser(caller.user);
      return caller;
    }
    if (this.rootToken && sameSecret(secret, this.rootToken)) return this.root;

    const token = await this.journal.load('token', uuid ?? this.tokens.uuidOf(secret));
    if (!token || !sameSecret(token.digest, this.tokens.digest(secret)))
      throw refuse('the token is not known');
    if (token.deleted) throw refuse('the token has been revoked');
    if (token.expiresAt !== null && token.expiresAt <= timestampOf(Date.now()))
      throw refuse('the token has expired');
    const admin = token.user === this.root.user || (await this.enabledUser(token.user))?.admin === true;
    return { user: token.user, admin, token: token.uuid };
  }

  /** Throws unless this is the credential of an executor that may still join. */
  async checkExecutor(uuid: string, secret: string): Promise<void> {
    const executor = await this.journal.load('executor', uuid);
    if (!executor?.digest || !sameSecret(executor.digest, this.tokens.digest(secret)))
      throw refuse('the credential is not known');
    if (executor.revoked) throw refuse(`the executor ${uuid} has been revoked`);
  }

  private async enabledUser(uuid: string): Promise<User | undefined> {
    const user = await loadUser(this.journal, uuid);
    if (user?.disabled) throw refuse(`the user ${user.username} is disabled`);
    return user;
  }

  /** A container acts as the user who asked for it, but never as an administrator. */
  private async asContainer(uuid: string, auth: string, secret: string): Promise<Caller> {
    const scope = LOCK_SCOPES.find((each) =>
      sameSecret(secret, this.tokens.containerSecret(uuid, auth, each)),
    );
    if (!scope) throw refuse('the token is not known');
    const container = await this.journal.load('container', uuid);
    if (container?.lock?.auth !== auth)
      throw refuse('the token has expired: its container is no longer running');
    const user = scope === 'container' ? container.runAs : container.lock.holder;
    return { user, admin: false, token: auth, ...(scope !== 'upload' && { container: uuid }) };
  }
}
