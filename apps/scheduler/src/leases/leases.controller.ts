import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { EVERY_COPY } from '@reprise/bus';
import { FromExecutor, Heartbeat, SchedulerSubjects, type Roster } from '@reprise/contracts';
import { Journal } from '@reprise/event-log';
import { Board } from '../placing/board';
import { Leases } from './leases';

@Controller()
export class LeasesController {
  constructor(
    private readonly leases: Leases,
    private readonly board: Board,
    private readonly journal: Journal,
  ) {}

  /** The reply makes up for any roster that NATS dropped. */
  @MessagePattern(SchedulerSubjects.heartbeat, EVERY_COPY)
  async heartbeat(@Payload() { executor, offer }: Heartbeat): Promise<Roster> {
    await this.leases.renew(executor, offer);
    await this.journal.sync();
    await this.board.catchUp();
    return this.board.rosterOf(executor);
  }

  @MessagePattern(SchedulerSubjects.leave)
  async leave(@Payload() { executor }: FromExecutor): Promise<null> {
    await this.leases.end(executor, `The executor ${executor} was stopped.`);
    return null;
  }
}
