import { z } from 'zod';
import { jobRecord, jobSubmission, OUTPUT_FOLDER, outputCheckOf, type JobRecord } from '@reprise/batchx';
import { Bus } from '@reprise/bus';
import { IntakeSubjects, ToolSubjects } from '@reprise/contracts';
import { notFound, type Request, type Filter } from '@reprise/domain';
import { ListRows } from '@reprise/read-models';
import { filledText, parse } from '@reprise/schema';
import { Records } from '../arvados/records/records';
import { Route, Routes, unchecked, type Call, type Path } from '../http/route';
import { JobPresenter } from './job-presenter';
import { PAGE_QUERY, pageOf, readPage, type Page } from './paging';
import { INTAKE_TIMEOUT_MS, REFUSAL, refuseFaults, type Refused } from './replies';
import { ToolFinder } from './tool-finder';

/** Every job passes these filters, and no edit can change that. Other requests may pass them too. */
const JOB_FILTERS: Filter[] = [
  ['environment.BX_MEMORY', 'exists', true],
  ['output_path', '=', OUTPUT_FOLDER],
];

/** The gateway finds the tool, and intake checks the rest. */
const jobRequest = z.strictObject({
  image: filledText.describe('A tool, as NAME, NAME:VERSION or its UUID.'),
  ...jobSubmission.shape,
});

@Routes('batchx/v1/jobs', { section: 'BatchX' })
export class JobsController {
  constructor(
    private readonly tools: ToolFinder,
    private readonly presenter: JobPresenter,
    private readonly records: Records,
    private readonly listRows: ListRows,
    private readonly bus: Bus,
  ) {}

  @Route('POST', '', {
    summary: 'Submit a job.',
    idempotent: true,
    body: unchecked(jobRequest),
    reply: jobRecord,
    otherReplies: REFUSAL,
  })
  async submit(call: Call): Promise<JobRecord | Refused> {
    const { image, ...attributes } = call.body;
    const tool = await this.tools.find(call, parse(jobRequest.shape.image, image, 'image'));
    const key = call.request.headers['idempotency-key'];
    const message = { ...call.command, tool: tool.uuid, attributes, idempotencyKey: key?.toString() };
    const answer = await this.bus.ask(ToolSubjects.submitJob, message, INTAKE_TIMEOUT_MS);
    if ('faults' in answer) return refuseFaults(call.reply, answer);
    return this.presenter.withMessages(call, await this.records.written('request', answer));
  }

  @Route('GET', '', { summary: 'List jobs.', query: PAGE_QUERY, reply: pageOf(jobRecord) })
  async list(call: Call<typeof PAGE_QUERY>): Promise<Page<JobRecord>> {
    const page = await readPage(this.listRows, call, 'request', JOB_FILTERS);
    const items: JobRecord[] = [];
    for (const request of page.items.filter(outputCheckOf)) items.push(await this.presenter.summary(request));
    return { ...page, items };
  }

  @Route('GET', ':uuid', { summary: 'Read a job, with its input and output.', reply: jobRecord })
  async get(call: Call, { uuid }: Path<'uuid'>): Promise<JobRecord> {
    return this.presenter.withMessages(call, await this.findJob(call, uuid));
  }

  @Route('POST', ':uuid/cancel', { summary: 'Cancel a job.', reply: jobRecord })
  async cancel(call: Call, { uuid }: Path<'uuid'>): Promise<JobRecord> {
    await this.findJob(call, uuid);
    const written = await this.bus.ask(IntakeSubjects.cancelRequest, { ...call.command, uuid });
    return this.presenter.withMessages(call, await this.records.written('request', written));
  }

  private async findJob(call: Call, uuid: string): Promise<Request> {
    const request = await this.records.load(call, 'request', uuid);
    if (!outputCheckOf(request)) throw notFound(`The job ${uuid}`);
    return request;
  }
}
