import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { CollectGarbage, StorageSubjects, type GarbageReport } from '@reprise/contracts';
import { authorise } from '@reprise/domain';
import { GarbageCollector } from './garbage-collector';

@Controller()
export class GcController {
  constructor(private readonly collector: GarbageCollector) {}

  @MessagePattern(StorageSubjects.collectGarbage)
  collect(@Payload() command: CollectGarbage): Promise<GarbageReport> {
    authorise(command.caller, 'collect garbage');
    return this.collector.collect(command);
  }
}
