import { Controller, Get, HttpCode, Param, Post, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { outputCheckOf, OUTPUT_FOLDER, type JobRecord } from '@reprise/batchx';
import { Bus } from '@reprise/bus';
import { IntakeSubjects, ToolSubjects } from '@reprise/contracts';
import { filledText, notFound, type Filter, type Request } from '@reprise/domain';
import { Views } from '@reprise/read-models';
import { Records } from '../arvados/records/records';
import { Call, Called } from '../http/call';
import { ToolFinder } from './tool-finder';
import { JobPresenter } from './job-presenter';
import { pageOf, INTAKE_TIMEOUT_MS, refuse, type Listing, type Refused } from './replies';

/** Every job has these, and cannot lose them. Another request may have them too. */
const LIKE_A_JOB: Filter[] = [
  ['environment.BX_MEMORY', 'exists', true],
  ['output_path', '=', OUTPUT_FOLDER],
];

@Controller('batchx/v1/jobs')
export class JobsController {
  constructor(
    private readonly tools: ToolFinder,
    private readonly presenter: JobPresenter,
    private readonly records: Records,
    private readonly views: Views,
    private readonly bus: Bus,
  ) {}

  @Post()
  @HttpCode(200)
  async submit(
    @Called() call: Call,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<JobRecord | Refused> {
    const { image, ...attributes } = call.body;
    const tool = await this.tools.find(call, filledText(image, 'image'));
    const key = call.request.headers['idempotency-key'];
    const message = { ...call.command, tool: tool.uuid, attributes, idempotencyKey: key?.toString() };
    const answer = await this.bus.ask(ToolSubjects.submitJob, message, INTAKE_TIMEOUT_MS);
    if ('faults' in answer) return refuse(reply, answer);
    return this.presenter.whole(call, await this.records.written('request', answer));
  }

  @Get()
  async list(@Called() call: Call): Promise<Listing<JobRecord>> {
    const page = await pageOf(this.views, call, 'request', LIKE_A_JOB);
    const items: JobRecord[] = [];
    for (const request of page.items.filter(outputCheckOf)) items.push(await this.presenter.brief(request));
    return { ...page, items };
  }

  @Get(':uuid')
  async get(@Called() call: Call, @Param('uuid') uuid: string): Promise<JobRecord> {
    return this.presenter.whole(call, await this.job(call, uuid));
  }

  @Post(':uuid/cancel')
  @HttpCode(200)
  async cancel(@Called() call: Call, @Param('uuid') uuid: string): Promise<JobRecord> {
    await this.job(call, uuid);
    const written = await this.bus.ask(IntakeSubjects.cancelRequest, { ...call.command, uuid });
    return this.presenter.whole(call, await this.records.written('request', written));
  }

  private async job(call: Call, uuid: string): Promise<Request> {
    const request = await this.records.load(call, 'request', uuid);
    if (!outputCheckOf(request)) throw notFound(`The job ${uuid}`);
    return request;
  }
}
