import { Controller, Inject } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import {
  ExecutorSubjects,
  ReadManifest,
  ResolveImage,
  ShareImage,
  ToolSubjects,
  type FoundManifest,
  type ImageAnswer,
  type SharedImage,
} from '@reprise/contracts';
import { RUNTIME, type Runtime } from '../runtime/runtime';

@Controller()
export class ImagesController {
  constructor(@Inject(RUNTIME) private readonly runtime: Runtime) {}

  @MessagePattern(ExecutorSubjects.resolveImageOn)
  resolve(@Payload() { reference, pull }: ResolveImage): Promise<ImageAnswer> {
    return this.runtime.images.resolve(reference, pull);
  }

  @MessagePattern(ExecutorSubjects.shareImage)
  share(@Payload() { image, token }: ShareImage): Promise<SharedImage | null> {
    return this.runtime.images.share(image, token);
  }

  @MessagePattern(ToolSubjects.readManifest)
  readManifest(@Payload() { image }: ReadManifest): Promise<FoundManifest | null> {
    return this.runtime.images.readManifest(image);
  }
}

/**
 * Answers the question that goes to any one executor. An executor with a credential of its own does not have this
 * controller: it is asked only by its UUID, so that nobody asks it once it is revoked.
 */
@Controller()
export class AnyExecutorController {
  constructor(@Inject(RUNTIME) private readonly runtime: Runtime) {}

  @MessagePattern(ExecutorSubjects.resolveImage)
  resolve(@Payload() { reference, pull }: ResolveImage): Promise<ImageAnswer> {
    return this.runtime.images.resolve(reference, pull);
  }
}
