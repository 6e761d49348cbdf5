import { Module } from '@nestjs/common';
import { Limits } from '@reprise/limits';
import { ImageResolver } from '../images/image-resolver';
import { QueueLimit } from './queue-limit';
import { InputAddresses } from '../mounts/input-addresses';
import { MountResolver } from '../mounts/mount-resolver';
import { StorageModule } from '../storage/storage.module';
import { Planner } from './planner';
import { RequestService } from './request-service';
import { RepairController } from './repair.controller';

@Module({
  imports: [StorageModule],
  controllers: [RequestService, RepairController],
  providers: [RequestService, Planner, ImageResolver, MountResolver, InputAddresses, Limits, QueueLimit],
  exports: [RequestService, ImageResolver, Limits],
})
export class RequestsModule {}
