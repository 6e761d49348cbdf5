import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import {
  outputCheckFor,
  isolatedValidator,
  readManifest,
  readJobSubmission,
  requestFor,
  trimFaults,
} from '@reprise/batchx';
import { SubmitJob, ToolSubjects, type Faulted, type Written } from '@reprise/contracts';
import { loadUser, readable } from '@reprise/decisions';
import { invalid, isRefusal, toolLabel, type Caller, type Tool } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { ImageResolver } from '../images/image-resolver';
import { RequestService } from '../requests/request-service';
import { JobInputs } from './job-inputs';

/** Turns a job into one container request. Nothing else is recorded about it. */
@Controller()
export class JobsController {
  constructor(
    private readonly journal: Journal,
    private readonly inputs: JobInputs,
    private readonly images: ImageResolver,
    private readonly requests: RequestService,
  ) {}

  @MessagePattern(ToolSubjects.submitJob)
  async submit(@Payload() { tool: uuid, attributes, ...command }: SubmitJob): Promise<Written | Faulted> {
    const { caller } = command;
    await this.journal.reach(command.position);
    const tool = await readable(this.journal, caller, 'tool', uuid);
    const manifest = readManifest(tool.manifest);
    const order = readJobSubmission(
      attributes,
      manifest,
      (await loadUser(this.journal, caller.user))?.limits,
    );

    const judge = isolatedValidator(caller.user);
    const checked = await judge({ check: 'input', schema: manifest.schema.input, message: order.input });
    const { found, faults } = await this.inputs.find(caller, checked.files);
    if (checked.faults.length + faults.length > 0)
      return { faults: trimFaults([...checked.faults, ...faults]) };

    const image = await this.addressOf(caller, tool);
    return this.requests.save({
      ...command,
      attributes: requestFor(order, image, await this.inputs.place(command, checked.message, found)),
      extras: { run: { check: outputCheckFor(manifest) } },
    });
  }

  /** An address of the content that was imported, wherever its tag points now. */
  private async addressOf(caller: Caller, tool: Tool): Promise<string> {
    const { id, pullable, archive } = tool.image;
    for (const address of [archive, id, pullable].filter((each) => each !== undefined)) {
      try {
        await this.images.resolve(caller, address);
        return address;
      } catch (error) {
        if (!isRefusal(error, 'invalid')) throw error;
      }
    }
    throw invalid(
      'image',
      `no executor has the image of ${toolLabel(tool)} any more, ${id}; load it again, or remove the tool and import it anew`,
    );
  }
}
