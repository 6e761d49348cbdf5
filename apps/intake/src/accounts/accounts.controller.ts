import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Tokens } from '@reprise/access';
import { TOKEN, USER } from '@reprise/arvados';
import { parse } from '@reprise/schema';
import { IntakeSubjects, IssueToken, ObjectCommand, Save, type Written } from '@reprise/contracts';
import { Decider, Lookups } from '@reprise/decisions';
import { authorise, createUser, issueToken, Keys, revokeToken, systemUser } from '@reprise/domain';
import { Terms } from '@reprise/read-models';
import { loadOwner } from './owners';

@Controller()
export class AccountsController {
  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
    private readonly tokens: Tokens,
  ) {}

  @MessagePattern(IntakeSubjects.createUser)
  createUser(@Payload() command: Save): Promise<Written> {
    authorise(command.caller, 'create users');
    const { username, is_admin: admin = false } = parse(USER.input, command.attributes);
    return this.decider.create(command, 'user', async (transaction, uuid) => {
      const namesake = await this.lookups.any(transaction, {
        kind: 'user',
        key: Keys.username(username),
        find: (finder) => finder.withTerm(Terms.username(username)),
        test: (user) => user.username === username,
      });
      const limits = (await transaction.load('user', systemUser(this.decider.cluster)))?.defaults;
      transaction.record(
        'user',
        uuid,
        createUser({ username, admin, taken: namesake !== undefined, limits }),
      );
    });
  }

  @MessagePattern(IntakeSubjects.issueToken)
  async issueToken(@Payload() command: IssueToken): Promise<Written & { secret: string }> {
    const { caller } = command;
    authorise(caller, 'make a token that would outlive it');
    const given = parse(TOKEN.input, command.attributes);
    const { uuid, secret } = this.tokens.mint(command.nonce);
    const written = await this.decider.handle(command, async (transaction) => {
      const decision = issueToken(await transaction.load('token', uuid), {
        caller,
        callerExpiresAt: (await transaction.load('token', caller.token))?.expiresAt ?? null,
        owner: await loadOwner(transaction, caller, given.owner_uuid),
        digest: this.tokens.digest(secret),
        expiresAt: given.expires_at ?? null,
      });
      transaction.record('token', uuid, decision);
      return uuid;
    });
    return { ...written, secret };
  }

  @MessagePattern(IntakeSubjects.revokeToken)
  revokeToken(@Payload() command: ObjectCommand): Promise<Written> {
    authorise(command.caller, 'revoke tokens');
    return this.decider.change(command, 'token', revokeToken);
  }
}
