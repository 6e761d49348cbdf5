import { Module } from '@nestjs/common';
import { RequestsModule } from '../requests/requests.module';
import { RepairController } from './repair.controller';

@Module({ imports: [RequestsModule], controllers: [RepairController] })
export class InsightModule {}
