import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import {
  ExecutorSubjects,
  ResolveImage,
  ShareImage,
  type ImageAnswer,
  type SharedImage,
} from '@reprise/contracts';
import { Images } from './images';
import { Sharing } from './sharing';

@Controller()
export class ImagesController {
  constructor(
    private readonly images: Images,
    private readonly sharing: Sharing,
  ) {}

  @MessagePattern(ExecutorSubjects.resolveImageOn)
  resolve(@Payload() { reference, pull }: ResolveImage): Promise<ImageAnswer> {
    return this.images.resolve(reference, pull);
  }

  @MessagePattern(ExecutorSubjects.shareImage)
  share(@Payload() { image, token }: ShareImage): Promise<SharedImage | null> {
    return this.sharing.share(image, token);
  }
}

/** Not for an executor with a credential of its own, which is asked only by name, and not once it is revoked. */
@Controller()
export class AnyExecutorController {
  constructor(private readonly images: Images) {}

  @MessagePattern(ExecutorSubjects.resolveImage)
  resolve(@Payload() { reference, pull }: ResolveImage): Promise<ImageAnswer> {
    return this.images.resolve(reference, pull);
  }
}
