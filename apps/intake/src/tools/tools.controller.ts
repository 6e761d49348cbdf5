import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { RegistryLogins } from '@reprise/access';
import { faultsOfManifest, isolatedValidator, readManifest } from '@reprise/batchx';
import {
  ImportTool,
  ObjectCommand,
  ToolSubjects,
  type Faulted,
  type FoundManifest,
  type Written,
} from '@reprise/contracts';
import { Decider } from '@reprise/decisions';
import { parseDocument } from '@reprise/documents';
import {
  importTool,
  invalid,
  isRefusal,
  removeTool,
  toolLabel,
  type Image,
  type JsonObject,
} from '@reprise/domain';
import { parseReference } from '@reprise/registries';
import { ExecutorImages } from '../images/executor-images';
import { ImageResolver } from '../images/image-resolver';

@Controller()
export class ToolsController {
  constructor(
    private readonly decider: Decider,
    private readonly images: ImageResolver,
    private readonly executors: ExecutorImages,
    private readonly logins: RegistryLogins,
  ) {}

  @MessagePattern(ToolSubjects.importTool)
  async import(@Payload() command: ImportTool): Promise<Written | Faulted> {
    const { caller, image: reference } = command;
    const { image, runsByDefault } = await this.images.resolve(caller, reference).catch((error: unknown) => {
      throw isRefusal(error, 'invalid') ? invalid('image', error.reason) : error;
    });
    const { source, format, base64 } = await this.manifestOf(image, command);
    const manifest = (await parseDocument(Buffer.from(base64, 'base64'), source)) as JsonObject;
    const faults = await faultsOfManifest(manifest, isolatedValidator(caller.user));
    if (faults.length > 0) return { faults };
    if (!runsByDefault)
      throw invalid('image', 'has no ENTRYPOINT or CMD, so a job would have nothing to run');

    const { name, version: release } = readManifest(manifest);
    const wanted = { user: caller.user, name, release, reference, image, format, manifest };
    const uuid = this.decider.uuidFrom('tool', `${caller.user}/${toolLabel(wanted)}`);
    return this.decider.handle(command, async (transaction) => {
      return transaction.record('tool', uuid, importTool(await transaction.load('tool', uuid), wanted)).uuid;
    });
  }

  @MessagePattern(ToolSubjects.removeTool)
  remove(@Payload() command: ObjectCommand): Promise<Written> {
    return this.decider.change(command, 'tool', removeTool);
  }

  private async manifestOf(image: Image, { caller, position }: ImportTool): Promise<FoundManifest> {
    const registry = image.login && parseReference(image.pullable ?? '')?.registry;
    const login = registry ? await this.logins.find(caller.user, registry) : undefined;
    const found = await this.executors.readManifest(image, position, login?.credentials);
    if (found) return found;
    throw invalid('image', "is on no executor's engine; load it into one, and import it from there");
  }
}
