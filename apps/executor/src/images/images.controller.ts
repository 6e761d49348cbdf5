import { Controller, Inject } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import {
  ExecutorSubjects,
  ListPulls,
  LookUpImage,
  PullImage,
  ReadManifest,
  RegistrySubjects,
  ResolveImage,
  ShareImage,
  ToolSubjects,
  type FoundManifest,
  type ImageAnswer,
  type Pull,
  type SharedImage,
} from '@reprise/contracts';
import { RUNTIME, type Runtime } from '../runtime/runtime';

@Controller()
export class ImagesController {
  private readonly pulls = new Set<{ user: string; pull: Pull }>();

  constructor(@Inject(RUNTIME) private readonly runtime: Runtime) {}

  @MessagePattern(ExecutorSubjects.resolveImageOn)
  resolve(@Payload() { reference, pull }: ResolveImage): Promise<ImageAnswer> {
    return this.runtime.images.resolve(reference, pull ? 'missing' : 'never');
  }

  @MessagePattern(RegistrySubjects.pullImage)
  pull(@Payload() { reference, pull: policy, user }: PullImage): Promise<ImageAnswer> {
    const entry = { user, pull: { reference, layers: 0, layersDone: 0, bytes: 0, totalBytes: 0 } };
    this.pulls.add(entry);
    return this.runtime.images
      .resolve(reference, policy, (progress) => Object.assign(entry.pull, progress))
      .finally(() => this.pulls.delete(entry));
  }

  @MessagePattern(RegistrySubjects.listPulls)
  listPulls(@Payload() { user }: ListPulls): Pull[] {
    return [...this.pulls].filter((entry) => entry.user === user).map(({ pull }) => pull);
  }

  @MessagePattern(RegistrySubjects.lookUpImage)
  lookUp(@Payload() { reference, login }: LookUpImage): Promise<ImageAnswer> {
    return this.runtime.images.lookUp(reference, login);
  }

  @MessagePattern(ExecutorSubjects.shareImage)
  share(@Payload() { image, token }: ShareImage): Promise<SharedImage | null> {
    return this.runtime.images.share(image, token);
  }

  @MessagePattern(ToolSubjects.readManifest)
  readManifest(@Payload() { image, pull, login }: ReadManifest): Promise<FoundManifest | null> {
    return this.runtime.images.readManifest(image, pull ? { login } : undefined);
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
    return this.runtime.images.resolve(reference, pull ? 'missing' : 'never');
  }
}
