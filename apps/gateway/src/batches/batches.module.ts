import { Module } from '@nestjs/common';
import { BatchesController } from './batches.controller';
import { BatchProgressModule } from './progress/progress.module';

@Module({ imports: [BatchProgressModule], controllers: [BatchesController] })
export class BatchesModule {}
