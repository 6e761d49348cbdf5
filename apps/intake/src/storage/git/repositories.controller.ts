import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { REPOSITORY } from '@reprise/arvados';
import { parse } from '@reprise/schema';
import { ObjectCommand, Save, StorageSubjects, type Written } from '@reprise/contracts';
import { Decider } from '@reprise/decisions';
import { authorise, registerRepository, removeRepository } from '@reprise/domain';
import { Repositories } from './repositories';

@Controller()
export class RepositoriesController {
  constructor(
    private readonly decider: Decider,
    private readonly repositories: Repositories,
  ) {}

  @MessagePattern(StorageSubjects.registerRepository)
  register(@Payload() command: Save): Promise<Written> {
    authorise(command.caller, 'register a repository');
    const { name, fetch_url: url } = parse(REPOSITORY.input, command.attributes);
    return this.decider.create(command, 'repository', async (transaction, uuid) => {
      const taken = (await this.repositories.named(transaction, name)) !== undefined;
      transaction.record(
        'repository',
        uuid,
        registerRepository({ user: command.caller.user, name, url }, taken),
      );
    });
  }

  @MessagePattern(StorageSubjects.removeRepository)
  remove(@Payload() command: ObjectCommand): Promise<Written> {
    authorise(command.caller, 'remove a repository');
    return this.decider.change(command, 'repository', removeRepository);
  }
}
