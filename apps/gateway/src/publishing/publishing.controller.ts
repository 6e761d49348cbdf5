import { z } from 'zod';
import { Bus } from '@reprise/bus';
import { PublishingSubjects, type PoisonMessage, type Republished } from '@reprise/contracts';
import { invalid } from '@reprise/domain';
import { filledText, integer, strictObject } from '@reprise/schema';
import { schemaOf, time } from '../http/common-schemas';
import { REFUSAL_CODES } from '../http/error-filter';
import { administrators, bodyOrQuery, Route, Routes, type Call, type CallWithBody } from '../http/route';

const POISON_QUERY = {
  before: integer(0).optional().describe('Only messages before this sequence number.'),
  limit: integer(1, 100).default(100).describe('Give at most this many.'),
};

const poisonMessage = schemaOf<PoisonMessage>()(
  z.object({
    sequence: z.int(),
    subject: z.string(),
    id: z.string().nullable(),
    bytes: z.int(),
    handled_at: time,
    code: z.enum([...REFUSAL_CODES, 'internal']),
    field: z.string().nullable(),
    cause: z.string(),
  }),
).meta({ id: 'PoisonMessage' });

const range = strictObject({
  subject: filledText.describe('The NATS subject to publish under.'),
  from: integer(1).default(1).describe('The first position.'),
  to: integer(1).optional().describe('The last position.'),
});

const republished = schemaOf<Republished>()(
  z.object({ subject: z.string(), from: z.int(), to: z.int(), published: z.int() }),
);

@Routes('v1', { section: 'Operations' })
export class PublishingController {
  constructor(private readonly bus: Bus) {}

  @Route('GET', 'poison', {
    summary: 'List the messages from NATS that could not be handled.',
    access: administrators(),
    query: POISON_QUERY,
    reply: z.object({ items: z.array(poisonMessage) }),
  })
  async poison({ command, query }: Call<typeof POISON_QUERY>): Promise<{ items: PoisonMessage[] }> {
    return { items: await this.bus.ask(PublishingSubjects.listPoison, { ...command, ...query }) };
  }

  @Route('POST', 'republish', {
    summary: 'Publish a range of events again.',
    access: administrators(),
    body: bodyOrQuery(range),
    reply: republished,
  })
  async republish(call: CallWithBody<typeof range>): Promise<Republished> {
    const { subject, from, to: last = Infinity } = call.body;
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
