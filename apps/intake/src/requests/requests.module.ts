import { Module } from '@nestjs/common';
import { Limits } from '@reprise/limits';
import { ImageResolver } from '../images/image-resolver';
import { Queues } from '../limits/queues';
import { InputAddresses } from '../mounts/input-addresses';
import { MountResolver } from '../mounts/mount-resolver';
import { StorageModule } from '../storage/storage.module';
import { Planner } from './planner';
import { RequestDesk } from './request-desk';
import { RequestsController } from './requests.controller';

@Module({
  imports: [StorageModule],
  controllers: [RequestsController],
  providers: [RequestDesk, Planner, ImageResolver, MountResolver, InputAddresses, Limits, Queues],
  exports: [RequestDesk, ImageResolver, Limits],
})
export class RequestsModule {}
