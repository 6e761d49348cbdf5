import { Controller, Get } from '@nestjs/common';
import { Public } from '../http/call';

@Controller()
export class HealthController {
  @Public()
  @Get('healthz')
  health(): { status: string } {
    return { status: 'ok' };
  }
}
