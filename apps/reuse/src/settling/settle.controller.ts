import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ObjectCommand, ReuseSubjects, type Written } from '@reprise/contracts';
import { Journal } from '@reprise/event-log';
import { Settler } from './settler';

@Controller()
export class SettleController {
  constructor(
    private readonly journal: Journal,
    private readonly settler: Settler,
  ) {}

  @MessagePattern(ReuseSubjects.settle)
  async settle(@Payload() { uuid, position, id, correlation }: ObjectCommand): Promise<Written> {
    await this.journal.reach(position);
    await this.settler.settle(uuid, { causation: id, correlation });
    return { uuid, position: this.journal.position };
  }
}
