import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Bus, publishAll } from '@reprise/bus';
import { PublishingSubjects, Republish } from '@reprise/contracts';
import { forbidden, invalid, unavailable } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { messageOf } from '@reprise/platform';
import { batchOf } from './cloud-event';

const LITERAL = /^(?=.{1,255}$)[\w-]+(\.[\w-]+)*$/;
const RESERVED = /^(_|reprise\.(internal|requests|outcomes|events|read)(\.|$))/;

@Controller()
export class RepublishController {
  constructor(
    private readonly bus: Bus,
    private readonly journal: Journal,
  ) {}

  @MessagePattern(PublishingSubjects.republish)
  async republish(@Payload() { caller, subject, from, to }: Republish): Promise<{ next: number }> {
    if (!caller.admin) throw forbidden('only an administrator can publish events again');
    if (!LITERAL.test(subject))
      throw invalid('subject', 'must be words of letters, digits, "_" and "-", with dots between them');
    if (RESERVED.test(subject)) throw invalid('subject', `${subject} is for Reprise's or NATS's own use`);

    await this.journal.reach(to);
    if (to > this.journal.position) throw invalid('to', 'is past the end of the log');
    const events = await this.journal.read(from - 1, 1000);
    const bodies = batchOf(events.filter(({ position }) => position <= to)).map(({ body }) => body);
    await publishAll(this.bus, subject, bodies).catch((error: unknown) => {
      throw unavailable(`NATS did not take the events from position ${from} on: ${messageOf(error)}`);
    });
    return { next: from + bodies.length };
  }
}
