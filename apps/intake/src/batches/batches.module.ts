import { Module } from '@nestjs/common';
import { RequestsModule } from '../requests/requests.module';
import { BatchPlanner } from './batch-planner';
import { BatchReader } from './batch-reader';
import { BatchRecovery } from './batch-recovery';
import { BatchSecrets } from './batch-secrets';
import { BatchService } from './batch-service';
import { BatchTurns } from './batch-turns';
import { BatchWorker } from './batch-worker';

@Module({
  imports: [RequestsModule],
  controllers: [BatchService],
  providers: [BatchService, BatchTurns, BatchReader, BatchPlanner, BatchSecrets, BatchWorker, BatchRecovery],
  exports: [BatchService, BatchTurns, BatchReader, BatchPlanner],
})
export class BatchesModule {}
