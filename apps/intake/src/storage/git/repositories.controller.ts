import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { readRepository } from '@reprise/arvados';
import { ObjectCommand, Save, StorageSubjects, type Written } from '@reprise/contracts';
import { Decider, readable } from '@reprise/decisions';
import { forbidden, invalid } from '@reprise/domain';
import { Repositories } from './repositories';

@Controller()
export class RepositoriesController {
  constructor(
    private readonly decider: Decider,
    private readonly repositories: Repositories,
  ) {}

  @MessagePattern(StorageSubjects.registerRepository)
  register(@Payload() command: Save): Promise<Written> {
    const { user, admin } = command.caller;
    if (!admin) throw forbidden('only an administrator can register a repository');
    const { name, fetch_url: url } = readRepository(command.attributes, '');
    return this.decider.create(command, 'repository', async (transaction, uuid) => {
      if (await this.repositories.named(transaction, name)) throw invalid('name', `${name} is taken`);
      transaction.record('repository', uuid, [{ type: 'RepositoryRegistered', data: { user, name, url } }]);
    });
  }

  @MessagePattern(StorageSubjects.removeRepository)
  remove(@Payload() command: ObjectCommand): Promise<Written> {
    if (!command.caller.admin) throw forbidden('only an administrator can remove a repository');
    return this.decider.handle(command, async (transaction) => {
      const { uuid } = await readable(transaction, command.caller, 'repository', command.uuid);
      return transaction.record('repository', uuid, [{ type: 'RepositoryRemoved', data: {} }]).uuid;
    });
  }
}
