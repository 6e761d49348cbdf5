import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ListPoison, PublishingSubjects, type PoisonMessage } from '@reprise/contracts';
import { forbidden } from '@reprise/domain';
import { Ledger } from './ledger';

@Controller()
export class PoisonController {
  constructor(private readonly ledger: Ledger) {}

  @MessagePattern(PublishingSubjects.listPoison)
  list(@Payload() { caller, before = Infinity, limit }: ListPoison): Promise<PoisonMessage[]> {
    if (!caller.admin) throw forbidden('only an administrator can list poison messages');
    return this.ledger.poison(before, limit);
  }
}
