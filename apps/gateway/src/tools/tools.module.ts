import { Module } from '@nestjs/common';
import { ArvadosModule } from '../arvados/arvados.module';
import { Catalogue } from './catalogue';
import { ImagesController } from './images.controller';
import { JobPresenter } from './job-presenter';
import { JobsController } from './jobs.controller';

@Module({
  imports: [ArvadosModule],
  controllers: [ImagesController, JobsController],
  providers: [Catalogue, JobPresenter],
})
export class ToolsModule {}
