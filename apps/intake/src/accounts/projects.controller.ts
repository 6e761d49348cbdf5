import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { readProject } from '@reprise/arvados';
import { IntakeSubjects, Save, type Written } from '@reprise/contracts';
import { Decider, Lookups } from '@reprise/decisions';
import { createProject, editProject, type ProjectAttributes } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { loadNewOwner, loadOwner } from './owners';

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

  private create(command: Save, attributes: Partial<ProjectAttributes>): Promise<Written> {
    const { caller, ensureUniqueName } = command;
    return this.decider.create(command, 'project', async (transaction, uuid) => {
      const owner = await loadOwner(transaction, caller, attributes.owner_uuid);
      const wanted = { uuid, owner: owner.uuid, name: attributes.name };
      const alternativeName = await this.lookups.alternativeName(transaction, 'project', wanted);
      const decision = createProject({ caller, attributes, owner, alternativeName, ensureUniqueName });
      transaction.record('project', uuid, decision);
    });
  }

  private update(command: Save, uuid: string, attributes: Partial<ProjectAttributes>): Promise<Written> {
    const { caller, ensureUniqueName } = command;
    return this.decider.change({ ...command, uuid }, 'project', async (project, transaction) => {
      const owner = await loadNewOwner(transaction, caller, project, attributes.owner_uuid);
      const ancestors = await ancestorsOf(transaction, owner?.uuid);
      const { name, owner_uuid } = { ...project.attributes, ...attributes };
      const alternativeName =
        owner || name !== project.attributes.name
          ? await this.lookups.alternativeName(transaction, 'project', { uuid, owner: owner_uuid, name })
          : undefined;
      return editProject(project, {
        caller,
        attributes,
        owner,
        ancestors,
        alternativeName,
        ensureUniqueName,
      });
    });
  }
}

/** `owner`, and each project or user above it. */
async function ancestorsOf(transaction: Transaction, owner: string | undefined): Promise<string[]> {
  if (!owner) return [];
  const project = await transaction.load('project', owner);
  return [owner, ...(await ancestorsOf(transaction, project?.attributes.owner_uuid))];
}
