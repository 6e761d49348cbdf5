import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ExecutorSubjects, MakeOverlay } from '@reprise/contracts';
import { Overlays } from './overlays';

@Controller()
export class OverlaysController {
  constructor(private readonly overlays: Overlays) {}

  @MessagePattern(ExecutorSubjects.makeOverlay)
  async make(@Payload() { application, name }: MakeOverlay): Promise<null> {
    await this.overlays.ensure(application, name);
    return null;
  }
}
