import { Module } from '@nestjs/common';
import { Limits } from '@reprise/limits';
import { WorkLimits } from '../accounts/work-limits';
import { ExecutorImages } from '../images/executor-images';
import { ImageResolver } from '../images/image-resolver';
import { LoginImages } from '../images/login-images';
import { ReferenceResolver } from '../images/reference-resolver';
import { QueueLimit } from './queue-limit';
import { InputAddresses } from '../mounts/input-addresses';
import { MountResolver } from '../mounts/mount-resolver';
import { StorageModule } from '../storage/storage.module';
import { OutputMounts } from '../mounts/output-mounts';
import { Dependencies } from './dependencies';
import { Planner } from './planner';
import { RequestService } from './request-service';
import { RepairController } from './repair.controller';

@Module({
  imports: [StorageModule],
  controllers: [RequestService, RepairController],
  providers: [
    RequestService,
    Planner,
    ImageResolver,
    ReferenceResolver,
    LoginImages,
    ExecutorImages,
    MountResolver,
    OutputMounts,
    Dependencies,
    InputAddresses,
    Limits,
    QueueLimit,
    WorkLimits,
  ],
  exports: [
    RequestService,
    Planner,
    Dependencies,
    InputAddresses,
    ImageResolver,
    ExecutorImages,
    MountResolver,
    Limits,
    QueueLimit,
    WorkLimits,
  ],
})
export class RequestsModule {}
