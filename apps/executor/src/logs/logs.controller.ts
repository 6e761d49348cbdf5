import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ExecutorSubjects, ReadLog, type LogChunk } from '@reprise/contracts';
import { Workshop } from '../jobs/workshop';

/** For a process that has all of its executor's containers. */
@Controller()
export class LogsController {
  constructor(private readonly workshop: Workshop) {}

  @MessagePattern(ExecutorSubjects.readAnyLog)
  read(@Payload() message: ReadLog): Promise<LogChunk | null> {
    return this.workshop.readLog(message);
  }
}

/** For a process that has one, and is addressed by it. */
@Controller()
export class OwnLogController {
  constructor(private readonly workshop: Workshop) {}

  @MessagePattern(ExecutorSubjects.readLog)
  read(@Payload() message: ReadLog): Promise<LogChunk | null> {
    return this.workshop.readLog(message);
  }
}
