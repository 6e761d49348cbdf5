import { Module } from '@nestjs/common';
import { ArvadosModule } from '../arvados/arvados.module';
import { LogsModule } from '../logs/logs.module';
import { ApplicationExplainer } from './application-explainer';
import { Explainer } from './explainer';
import { FailureExplainer } from './failure-explainer';
import { FileComparer } from './file-comparer';
import { InsightController } from './insight.controller';
import { LikeContainers } from './like-containers';
import { Lineage } from './lineage';
import { QueueExplainer } from './queue-explainer';
import { SharesController } from './shares.controller';
import { UsageController } from './usage.controller';
import { WaitExplainer } from './wait-explainer';

@Module({
  imports: [ArvadosModule, LogsModule],
  controllers: [InsightController, UsageController, SharesController],
  providers: [
    Explainer,
    ApplicationExplainer,
    FailureExplainer,
    WaitExplainer,
    QueueExplainer,
    LikeContainers,
    FileComparer,
    Lineage,
  ],
})
export class InsightModule {}
