import { Controller } from '@nestjs/common';
import { EventPattern, MessagePattern, Payload } from '@nestjs/microservices';
import { ExecutorSubjects, ReadLog, RosterChanged, type LogChunk } from '@reprise/contracts';
import { Foreman } from './foreman';

@Controller()
export class JobsController {
  constructor(private readonly foreman: Foreman) {}

  @EventPattern(ExecutorSubjects.roster)
  roster(@Payload() roster: RosterChanged): void {
    this.foreman.follow(roster);
  }

  @MessagePattern(ExecutorSubjects.readLog)
  async readLog(@Payload() { container, file, offset, waitMs }: ReadLog): Promise<LogChunk | null> {
    return (await this.foreman.logOf(container)?.read(file, offset, waitMs)) ?? null;
  }

  @MessagePattern(ExecutorSubjects.readAnyLog)
  readAnyLog(@Payload() message: ReadLog): Promise<LogChunk | null> {
    return this.readLog(message);
  }
}
