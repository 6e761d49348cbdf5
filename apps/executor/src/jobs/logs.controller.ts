import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ExecutorSubjects, ReadLog, type LogChunk } from '@reprise/contracts';
import { JobRunner } from './job-runner';

/** Serves live logs in a process that runs all of its executor's jobs. */
@Controller()
export class LogsController {
  constructor(private readonly runner: JobRunner) {}

  @MessagePattern(ExecutorSubjects.readAnyLog)
  read(@Payload() message: ReadLog): Promise<LogChunk | null> {
    return this.runner.readLog(message);
  }
}

/** Serves the live log in a process that runs one job, and has that job's container in its address. */
@Controller()
export class SingleJobLogsController {
  constructor(private readonly runner: JobRunner) {}

  @MessagePattern(ExecutorSubjects.readLog)
  read(@Payload() message: ReadLog): Promise<LogChunk | null> {
    return this.runner.readLog(message);
  }
}
