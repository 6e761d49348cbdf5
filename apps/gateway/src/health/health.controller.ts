import { z } from 'zod';
import type { Liveness } from '@reprise/platform';
import { Connections } from '@reprise/service';
import { Route, Routes, type AnonymousCall } from '../http/route';

@Routes('', { section: 'Operations' })
export class HealthController {
  constructor(private readonly connections: Connections) {}

  /** The same answer as on the monitor's port. */
  @Route('GET', 'healthz', {
    summary: 'Learn whether the gateway can do its job.',
    access: 'anyone',
    unlimited: true,
    reply: z.object({ status: z.literal('ok') }),
    otherReplies: { 503: z.object({ status: z.literal('failing'), errors: z.array(z.string()) }) },
  })
  async health({ reply }: AnonymousCall): Promise<Liveness> {
    const liveness = await this.connections.health.liveness();
    if (liveness.status !== 'ok') reply.status(503);
    return liveness;
  }
}
