import { Module } from '@nestjs/common';
import { ArvadosModule } from '../arvados/arvados.module';
import { LogsModule } from '../logs/logs.module';
import { ApplicationExplainer } from './application-explainer';
import { Explainer } from './explainer';
import { FailureExplainer } from './failure-explainer';
import { FileComparer } from './file-comparer';
import { InsightController } from './insight.controller';
import { Lineage } from './lineage';
import { UsageController } from './usage.controller';
import { WaitExplainer } from './wait-explainer';

@Module({
  imports: [ArvadosModule, LogsModule],
  controllers: [InsightController, UsageController],
  providers: [Explainer, ApplicationExplainer, FailureExplainer, WaitExplainer, FileComparer, Lineage],
})
export class InsightModule {}
