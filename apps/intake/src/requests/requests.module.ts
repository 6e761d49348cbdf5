import { Module } from '@nestjs/common';
import { ImageResolver } from '../images/image-resolver';
import { MountResolver } from '../mounts/mount-resolver';
import { StorageModule } from '../storage/storage.module';
import { Planner } from './planner';
import { RequestDesk } from './request-desk';
import { RequestsController } from './requests.controller';

@Module({
  imports: [StorageModule],
  controllers: [RequestsController],
  providers: [RequestDesk, Planner, ImageResolver, MountResolver],
  exports: [RequestDesk, ImageResolver],
})
export class RequestsModule {}
