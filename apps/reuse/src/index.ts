import { Module } from '@nestjs/common';
import type { Running } from '@reprise/platform';
import { startService, type Connections } from '@reprise/service';
import { Matcher } from './matching/matcher';
import { Reactor } from './settling/reactor';
import { SettleController } from './settling/settle.controller';
import { Settler } from './settling/settler';
import { Steps } from './settling/steps';

@Module({ controllers: [SettleController], providers: [Matcher, Steps, Settler, Reactor] })
class ReuseModule {}

/** Finds or creates each request's container, and retries or finalises the request when that ends. */
export function start(connections: Connections): Promise<Running> {
  return startService('reuse', ReuseModule, connections, { emits: 'reuse' });
}
