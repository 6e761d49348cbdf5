import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { CollectGarbage, StorageSubjects, type GarbageReport } from '@reprise/contracts';
import { forbidden } from '@reprise/domain';
import { GarbageCollector } from './garbage-collector';

@Controller()
export class GcController {
  constructor(private readonly collector: GarbageCollector) {}

  @MessagePattern(StorageSubjects.collectGarbage)
  collect(@Payload() command: CollectGarbage): Promise<GarbageReport> {
    if (!command.caller.admin) throw forbidden('only an administrator can collect garbage');
    return this.collector.collect(command);
  }
}
