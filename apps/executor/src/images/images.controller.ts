import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { ExecutorSubjects, ResolveImage, type ImageAnswer } from '@reprise/contracts';
import { Images } from './images';

@Controller()
export class ImagesController {
  constructor(private readonly images: Images) {}

  @MessagePattern(ExecutorSubjects.resolveImage)
  resolveAnywhere(@Payload() { reference, pull }: ResolveImage): Promise<ImageAnswer> {
    return this.images.resolve(reference, pull);
  }

  @MessagePattern(ExecutorSubjects.resolveImageOn)
  resolveHere(@Payload() message: ResolveImage): Promise<ImageAnswer> {
    return this.resolveAnywhere(message);
  }
}
