import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { SchedulerSubjects, UpdateContainer, type Written } from '@reprise/contracts';
import { Decider, readable } from '@reprise/decisions';
import { updateFromOutside } from '@reprise/domain';

/** Changes that come through the API: from a container itself, or from a dispatcher that is not ours. */
@Controller()
export class ContainersController {
  constructor(private readonly decider: Decider) {}

  @MessagePattern(SchedulerSubjects.updateContainer)
  update(@Payload() command: UpdateContainer): Promise<Written> {
    return this.decider.handle(command, async (transaction) => {
      const container = await readable(transaction, command.caller, 'container', command.uuid);
      const newAuth = this.decider.newUuid('token');
      return transaction.record(
        'container',
        container.uuid,
        updateFromOutside(container, { ...command, newAuth }),
      ).uuid;
    });
  }
}
