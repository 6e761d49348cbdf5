import { Module } from '@nestjs/common';
import type { Running } from '@reprise/platform';
import { startService, type Connections } from '@reprise/service';
import { SettlementTriggers } from './settling/triggers';
import { SecretEraser } from './secrets/secret-eraser';
import { SettlementBatcher } from './settling/batcher';
import { DisabledWork } from './settling/disabled-work';
import { Finaliser } from './settling/finaliser';
import { RequestSettlement } from './settling/request-settlement';

@Module({
  controllers: [SettlementTriggers],
  providers: [SettlementBatcher, RequestSettlement, Finaliser, DisabledWork, SecretEraser],
})
class ReuseModule {}

/** Finds or creates each request's container, and retries or finalises the request when that ends. */
export function start(connections: Connections): Promise<Running> {
  return startService('reuse', ReuseModule, connections, { emits: 'reuse' });
}
