import { Module } from '@nestjs/common';
import { BatchLister } from './batch-lister';
import { BatchPresenter } from './batch-presenter';
import { BatchRequests } from './batch-requests';
import { BatchTrackers } from './batch-trackers';
import { BatchWatcher } from './batch-watcher';
import { BatchProgressController } from './progress.controller';

@Module({
  controllers: [BatchProgressController],
  providers: [BatchTrackers, BatchPresenter, BatchLister, BatchRequests, BatchWatcher],
  exports: [BatchPresenter],
})
export class BatchProgressModule {}
