import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { readLink } from '@reprise/arvados';
import { IntakeSubjects, ObjectCommand, Save, type Written } from '@reprise/contracts';
import { Decider, readable } from '@reprise/decisions';
import {
  changedMembers,
  invalid,
  isEmpty,
  kindOf,
  mayRead,
  type Caller,
  type LinkAttributes,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { checkMove, userBehind } from '../accounts/ownership';

@Controller()
export class LinksController {
  constructor(private readonly decider: Decider) {}

  @MessagePattern(IntakeSubjects.saveLink)
  save(@Payload() command: Save): Promise<Written> {
    const given = readLink(command.attributes);
    return command.uuid === undefined
      ? this.create(command, given)
      : this.update(command, command.uuid, given);
  }

  @MessagePattern(IntakeSubjects.deleteLink)
  delete(@Payload() command: ObjectCommand): Promise<Written> {
    return this.decider.handle(command, async (transaction) => {
      const { uuid } = await readable(transaction, command.caller, 'link', command.uuid);
      return transaction.record('link', uuid, [{ type: 'LinkDeleted', data: {} }]).uuid;
    });
  }

  private create(command: Save, given: Partial<LinkAttributes>): Promise<Written> {
    const { caller } = command;
    if (given.link_class === undefined) throw invalid('link_class', 'is required');
    const defaults = {
      owner_uuid: caller.user,
      name: null,
      head_uuid: null,
      tail_uuid: null,
      properties: {},
    };
    const attributes = { ...defaults, ...given, link_class: given.link_class };
    return this.decider.create(command, 'link', async (transaction, uuid) => {
      const user = await userBehind(transaction, caller, attributes.owner_uuid);
      await checkEnds(transaction, caller, attributes);
      transaction.record('link', uuid, [{ type: 'LinkCreated', data: { user, attributes } }]);
    });
  }

  private update(command: Save, uuid: string, given: Partial<LinkAttributes>): Promise<Written> {
    return this.decider.handle(command, async (transaction) => {
      const link = await readable(transaction, command.caller, 'link', uuid);
      const changes = changedMembers(link.attributes, given);
      await checkMove(transaction, command.caller, link, changes.owner_uuid);
      await checkEnds(transaction, command.caller, changes);
      if (!isEmpty(changes)) transaction.record('link', uuid, [{ type: 'LinkEdited', data: { changes } }]);
      return uuid;
    });
  }
}

async function checkEnds(
  transaction: Transaction,
  caller: Caller,
  attributes: Partial<LinkAttributes>,
): Promise<void> {
  for (const field of ['head_uuid', 'tail_uuid'] as const) {
    const uuid = attributes[field];
    if (!uuid || uuid === caller.user) continue;
    const kind = kindOf(uuid);
    const end = kind && (await transaction.load(kind, uuid));
    if (!end || !mayRead(caller, end)) throw invalid(field, `${uuid} was not found`);
  }
}
