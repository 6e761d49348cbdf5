import { Module } from '@nestjs/common';
import { BatchPreviewController } from './preview.controller';

@Module({ controllers: [BatchPreviewController] })
export class BatchPreviewModule {}
