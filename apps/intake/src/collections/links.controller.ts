import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { readLink } from '@reprise/arvados';
import { IntakeSubjects, ObjectCommand, Save, type Written } from '@reprise/contracts';
import { Decider } from '@reprise/decisions';
import {
  changedMembers,
  createLink,
  deleteLink,
  editLink,
  kindOf,
  LINK_ENDS,
  type LinkAttributes,
  type State,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { loadNewOwner, loadOwner } from '../accounts/owners';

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
    return this.decider.change(command, 'link', deleteLink);
  }

  private create(command: Save, attributes: Partial<LinkAttributes>): Promise<Written> {
    const { caller } = command;
    return this.decider.create(command, 'link', async (transaction, uuid) => {
      const owner = await loadOwner(transaction, caller, attributes.owner_uuid);
      const ends = await loadEnds(transaction, attributes);
      transaction.record('link', uuid, createLink({ caller, attributes, owner, ends }));
    });
  }

  private update(command: Save, uuid: string, attributes: Partial<LinkAttributes>): Promise<Written> {
    const { caller } = command;
    return this.decider.change({ ...command, uuid }, 'link', async (link, transaction) => {
      const owner = await loadNewOwner(transaction, caller, link, attributes.owner_uuid);
      const ends = await loadEnds(transaction, changedMembers(link.attributes, attributes));
      return editLink(link, { caller, attributes, owner, ends });
    });
  }
}

async function loadEnds(transaction: Transaction, attributes: Partial<LinkAttributes>): Promise<State[]> {
  const ends: State[] = [];
  for (const uuid of LINK_ENDS.map((field) => attributes[field])) {
    const kind = uuid && kindOf(uuid);
    const end = kind && (await transaction.load(kind, uuid));
    if (end) ends.push(end);
  }
  return ends;
}
