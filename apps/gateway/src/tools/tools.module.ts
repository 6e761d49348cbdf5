import { Module } from '@nestjs/common';
import { ArvadosModule } from '../arvados/arvados.module';
import { ToolFinder } from './tool-finder';
import { ImagesController } from './images.controller';
import { JobPresenter } from './job-presenter';
import { JobsController } from './jobs.controller';

@Module({
  imports: [ArvadosModule],
  controllers: [ImagesController, JobsController],
  providers: [ToolFinder, JobPresenter],
})
export class ToolsModule {}
