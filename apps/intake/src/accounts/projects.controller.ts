import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { readProject } from '@reprise/arvados';
import { IntakeSubjects, Save, type Written } from '@reprise/contracts';
import { Decider, Lookups, readable } from '@reprise/decisions';
import { changedMembers, invalid, isEmpty, type ProjectAttributes } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { claimName } from './naming';
import { checkMove, userBehind } from './ownership';

@Controller()
export class ProjectsController {
  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
  ) {}

  @MessagePattern(IntakeSubjects.saveProject)
  save(@Payload() command: Save): Promise<Written> {
    const given = readProject(command.attributes);
    return command.uuid === undefined
      ? this.create(command, given)
      : this.update(command, command.uuid, given);
  }

  private create(command: Save, given: Partial<ProjectAttributes>): Promise<Written> {
    if (given.name === undefined) throw invalid('name', 'is required');
    const attributes = {
      owner_uuid: command.caller.user,
      description: null,
      properties: {},
      ...given,
      name: given.name,
    };
    return this.decider.create(command, 'project', async (transaction, uuid) => {
      const user = await userBehind(transaction, command.caller, attributes.owner_uuid);
      const name = await this.name(transaction, command, uuid, attributes);
      transaction.record('project', uuid, [
        { type: 'ProjectCreated', data: { user, attributes: { ...attributes, name } } },
      ]);
    });
  }

  private update(command: Save, uuid: string, given: Partial<ProjectAttributes>): Promise<Written> {
    return this.decider.handle(command, async (transaction) => {
      const project = await readable(transaction, command.caller, 'project', uuid);
      const changes = changedMembers(project.attributes, given);
      await checkMove(transaction, command.caller, project, changes.owner_uuid);
      for (
        let above = changes.owner_uuid;
        above;
        above = (await transaction.load('project', above))?.attributes.owner_uuid
      ) {
        if (above === uuid) throw invalid('owner_uuid', 'a project cannot be inside itself');
      }
      if (changes.name || changes.owner_uuid)
        changes.name = await this.name(transaction, command, uuid, { ...project.attributes, ...changes });
      if (!isEmpty(changes))
        transaction.record('project', uuid, [{ type: 'ProjectEdited', data: { changes } }]);
      return uuid;
    });
  }

  private name(
    transaction: Transaction,
    command: Save,
    uuid: string,
    { name, owner_uuid: owner }: ProjectAttributes,
  ): Promise<string> {
    return claimName(this.lookups, transaction, {
      kind: 'project',
      uuid,
      owner,
      name,
      ensureUnique: command.ensureUniqueName,
    });
  }
}
