import { Controller, Get, HttpCode, Post } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { PublishingSubjects, type PoisonMessage, type Republished } from '@reprise/contracts';
import { fields, filledText, integer, invalid } from '@reprise/domain';
import { Call, Called } from '../http/call';

const readRange = fields<Omit<Republished, 'published'>, 'subject'>(
  { subject: filledText, from: integer(1), to: integer(1) },
  ['subject'],
);

@Controller('v1')
export class PublishingController {
  constructor(private readonly bus: Bus) {}

  @Get('poison')
  async poison(@Called() call: Call): Promise<{ items: PoisonMessage[] }> {
    const items = await this.bus.ask(PublishingSubjects.listPoison, {
      ...call.command,
      before: call.parameter('before', integer(0)),
      limit: call.parameter('limit', integer(1, 100)) ?? 100,
    });
    return { items };
  }

  @Post('republish')
  @HttpCode(200)
  async republish(@Called() call: Call): Promise<Republished> {
    const { subject, from = 1, to: last = Infinity } = readRange(call.parameters, '');
    if (last < from) throw invalid('to', `must not be before from, which is ${from}`);
    const to = Math.min(last, call.position);
    let next = from;
    do {
      ({ next } = await this.bus.ask(PublishingSubjects.republish, {
        ...call.command,
        subject,
        from: next,
        to,
      }));
    } while (next <= to && !call.request.socket.destroyed);
    return { subject, from, to, published: next - from };
  }
}
