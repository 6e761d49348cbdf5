import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Tokens } from '@reprise/access';
import { readToken, readUser } from '@reprise/arvados';
import { IntakeSubjects, IssueToken, ObjectCommand, Save, type Written } from '@reprise/contracts';
import { Decider, Lookups, readable } from '@reprise/decisions';
import { forbidden, invalid, Keys } from '@reprise/domain';
import { Terms } from '@reprise/read-models';
import { userBehind } from './ownership';

@Controller()
export class AccountsController {
  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
    private readonly tokens: Tokens,
  ) {}

  @MessagePattern(IntakeSubjects.createUser)
  createUser(@Payload() command: Save): Promise<Written> {
    if (!command.caller.admin) throw forbidden('only an administrator can create users');
    const { username, is_admin: admin = false } = readUser(command.attributes, '');
    return this.decider.create(command, 'user', async (transaction, uuid) => {
      const namesake = await this.lookups.any(transaction, {
        kind: 'user',
        key: Keys.username(username),
        find: (finder) => finder.withTerm(Terms.username(username)),
        test: (user) => user.username === username,
      });
      if (namesake || username === 'root') throw invalid('username', `${username} is taken`);
      transaction.record('user', uuid, [{ type: 'UserCreated', data: { username, admin } }]);
    });
  }

  @MessagePattern(IntakeSubjects.issueToken)
  async issueToken(@Payload() command: IssueToken): Promise<Written & { secret: string }> {
    const { caller } = command;
    if (caller.container) throw forbidden("a container's token cannot make a token that would outlive it");
    const { owner_uuid: owner = caller.user, expires_at: wanted = null } = readToken(command.attributes, '');
    const { uuid, secret } = this.tokens.mint(command.nonce);
    const written = await this.decider.handle(command, async (transaction) => {
      const user = await userBehind(transaction, caller, owner);
      // Nor does any other token that expires.
      const limit = (await transaction.load('token', caller.token))?.expiresAt ?? null;
      const expiresAt = limit !== null && (wanted === null || wanted > limit) ? limit : wanted;
      if (await transaction.load('token', uuid)) return uuid;
      transaction.record('token', uuid, [
        { type: 'TokenIssued', data: { user, digest: this.tokens.digest(secret), expiresAt } },
      ]);
      return uuid;
    });
    return { ...written, secret };
  }

  @MessagePattern(IntakeSubjects.revokeToken)
  revokeToken(@Payload() command: ObjectCommand): Promise<Written> {
    if (command.caller.container) throw forbidden("a container's token cannot revoke tokens");
    return this.decider.handle(command, async (transaction) => {
      const { uuid } = await readable(transaction, command.caller, 'token', command.uuid);
      return transaction.record('token', uuid, [{ type: 'TokenRevoked', data: {} }]).uuid;
    });
  }
}
