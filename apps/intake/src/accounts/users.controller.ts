import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { IntakeSubjects, ObjectCommand, Save, type Written } from '@reprise/contracts';
import { Decider, loadUser, Lookups } from '@reprise/decisions';
import {
  authorise,
  disableUser,
  enableUser,
  forbidden,
  isSystemUser,
  Keys,
  limitUser,
  orThrow,
  setDefaultLimits,
  stopApplication,
  systemUser,
  type Decision,
  type User,
  type UserEvent,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { readLimitChanges } from '@reprise/limits';
import { Terms } from '@reprise/read-models';

/** Limits, disables and enables users. */
@Controller()
export class UsersController {
  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
  ) {}

  @MessagePattern(IntakeSubjects.limitUser)
  limit(@Payload() { uuid, attributes, ...command }: Save): Promise<Written> {
    authorise(command.caller, 'change limits');
    const changes = readLimitChanges(attributes);
    if (uuid !== undefined) return this.change({ ...command, uuid }, (user) => limitUser(user, changes));
    const system = systemUser(this.decider.cluster);
    return this.decider.handle(command, async (transaction) => {
      transaction.record('user', system, setDefaultLimits(await transaction.load('user', system), changes));
      return system;
    });
  }

  @MessagePattern(IntakeSubjects.disableUser)
  disable(@Payload() command: ObjectCommand): Promise<Written> {
    authorise(command.caller, 'disable or enable users');
    return this.change(command, async (user, transaction) => {
      const events = orThrow(disableUser(user, await loadUser(transaction, command.caller.user)));
      await this.stopApplications(transaction, user.uuid);
      return events;
    });
  }

  @MessagePattern(IntakeSubjects.enableUser)
  enable(@Payload() command: ObjectCommand): Promise<Written> {
    authorise(command.caller, 'disable or enable users');
    return this.change(command, enableUser);
  }

  private change(
    command: ObjectCommand,
    decide: (user: User, transaction: Transaction) => Decision<UserEvent> | Promise<Decision<UserEvent>>,
  ): Promise<Written> {
    if (isSystemUser(command.uuid)) throw forbidden('root has no limits, and is always enabled');
    return this.decider.change(command, 'user', decide);
  }

  /** Otherwise each would count its stopped instances as failures. */
  private async stopApplications(transaction: Transaction, user: string): Promise<void> {
    const applications = this.lookups.all(transaction, {
      kind: 'application',
      key: Keys.applications(user),
      find: (finder) => finder.allWithTerm(Terms.unsettledApplication),
      test: (application) => application.user === user,
    });
    for await (const application of applications)
      transaction.record('application', application.uuid, stopApplication(application));
  }
}
