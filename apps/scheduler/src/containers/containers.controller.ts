import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { SchedulerSubjects, UpdateContainer, type Written } from '@reprise/contracts';
import { Decider } from '@reprise/decisions';
import { updateThroughApi } from '@reprise/domain';

/** Changes that come through the API: from a container itself, or from a dispatcher that is not ours. */
@Controller()
export class ContainersController {
  constructor(private readonly decider: Decider) {}

  @MessagePattern(SchedulerSubjects.updateContainer)
  update(@Payload() command: UpdateContainer): Promise<Written> {
    return this.decider.change(command, 'container', (container) =>
      updateThroughApi(container, { ...command, newAuth: this.decider.newUuid('token') }),
    );
  }
}
