import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { IntakeSubjects, ObjectCommand, SaveRequest, type Written } from '@reprise/contracts';
import { RequestDesk } from './request-desk';

@Controller()
export class RequestsController {
  constructor(private readonly desk: RequestDesk) {}

  @MessagePattern(IntakeSubjects.saveRequest)
  save(@Payload() command: SaveRequest): Promise<Written> {
    return this.desk.save(command);
  }

  @MessagePattern(IntakeSubjects.cancelRequest)
  cancel(@Payload() command: ObjectCommand): Promise<Written> {
    return this.desk.cancel(command);
  }

  @MessagePattern(IntakeSubjects.deleteRequest)
  delete(@Payload() command: ObjectCommand): Promise<Written> {
    return this.desk.delete(command);
  }
}
