import { Module } from '@nestjs/common';
import { RequestsModule } from '../../requests/requests.module';
import { BatchesModule } from '../batches.module';
import { PreviewController } from './preview.controller';
import { Previewer } from './previewer';
import { RunExplainer } from './run-explainer';

@Module({
  imports: [RequestsModule, BatchesModule],
  controllers: [PreviewController],
  providers: [Previewer, RunExplainer],
})
export class BatchPreviewModule {}
