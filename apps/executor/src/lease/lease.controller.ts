import { Controller } from '@nestjs/common';
import { EventPattern, Payload } from '@nestjs/microservices';
import { ExecutorSubjects, RosterChanged } from '@reprise/contracts';
import { Lease } from './lease';

@Controller()
export class LeaseController {
  constructor(private readonly lease: Lease) {}

  @EventPattern(ExecutorSubjects.roster)
  roster(@Payload() roster: RosterChanged): void {
    this.lease.receive(roster);
  }
}
