import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ListPoison, PublishingSubjects, type PoisonMessage } from '@reprise/contracts';
import { authorise } from '@reprise/domain';
import { OutcomeStore } from './outcome-store';

@Controller()
export class PoisonController {
  constructor(private readonly outcomes: OutcomeStore) {}

  @MessagePattern(PublishingSubjects.listPoison)
  list(@Payload() { caller, before = Infinity, limit }: ListPoison): Promise<PoisonMessage[]> {
    authorise(caller, 'list poison messages');
    return this.outcomes.poison(before, limit);
  }
}
