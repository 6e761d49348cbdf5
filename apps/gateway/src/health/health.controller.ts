import { Controller, Get, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Liveness } from '@reprise/platform';
import { Connections } from '@reprise/service';
import { Public } from '../http/call';

@Controller()
export class HealthController {
  constructor(private readonly connections: Connections) {}

  /** The same answer as on the monitor's port. */
  @Public()
  @Get('healthz')
  async health(@Res({ passthrough: true }) reply: FastifyReply): Promise<Liveness> {
    const liveness = await this.connections.health.liveness();
    if (liveness.status !== 'ok') reply.status(503);
    return liveness;
  }
}
