import { Controller, Delete, Get, HttpCode, Param, Post, Req, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ApplicationSubjects } from '@reprise/contracts';
import { parseDocument } from '@reprise/documents';
import {
  filledText,
  flag,
  invalid,
  isActive,
  notFound,
  oneOf,
  type Application,
  type Container,
  type Slot,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import {
  dnsNames,
  executionEndpoints,
  executionOfService,
  executionRecord,
  serviceRecord,
  slotOfService,
  type ExecutionRecord,
} from '@reprise/zapp';
import { Call, Called, Public } from '../../http/call';
import { bodyOf } from '../../http/parameters';
import { stream } from '../../http/streaming';
import { LogReader } from '../../logs/log-reader';
import { ApplicationService } from '../common/application-service';
import { ForeignErrorFilter } from '../common/foreign-error-filter';
import { listingOf } from './listing';
import { interleaved } from './log-lines';
import { ZappTranslator } from './zapp-translator';

/** Anyone may ask for a validation, so it gets less room than other bodies. */
const MAX_PUBLIC_BYTES = 2 ** 20;

/** Zoe's clients show the reason phrase of the status line. */
class ReasonPhraseFilter extends ForeignErrorFilter {
  protected bodyOf(reply: FastifyReply, message: string): object {
    reply.raw.statusMessage = message.replace(/[^ -~]/g, '?').slice(0, 300);
    return { message };
  }
}

function numberIn(id: string, what: string): number {
  if (!/^\d{1,15}$/.test(id)) throw notFound(`The ${what} ${id}`);
  return Number(id);
}

/** Zoe's REST API. */
@Controller('api/0.7')
@UseFilters(ReasonPhraseFilter)
export class ExecutionsController {
  constructor(
    private readonly applications: ApplicationService,
    private readonly zapps: ZappTranslator,
    private readonly journal: Journal,
    private readonly logs: LogReader,
  ) {}

  @Get('info')
  @Public()
  info(): object {
    return {
      version: 'Reprise',
      api_version: '0.7',
      application_format_version: 3,
      deployment_name: this.zapps.site.deployment,
    };
  }

  /** It needs no token, as in Zoe, and so it says nothing of what the site has. */
  @Post('zapp_validate')
  @HttpCode(200)
  @Public()
  async validate(@Req() request: FastifyRequest): Promise<object> {
    const document = await parseDocument(await bodyOf(request.raw, MAX_PUBLIC_BYTES), 'body');
    const { warnings, unmetNeeds } = this.zapps.translate(document);
    return {
      validation: 'ok',
      ...(warnings.length + unmetNeeds.length > 0 && { warnings: [...warnings, ...unmetNeeds] }),
    };
  }

  @Post('execution')
  async start(@Called() call: Call): Promise<object> {
    const translation = this.zapps.translate(call.body.application, filledText(call.body.name, 'name'));
    const { warnings } = translation;
    const { number } = await this.applications.launch(call, translation);
    return { execution_id: number, ...(warnings.length > 0 && { warnings }) };
  }

  @Get('execution')
  async list(@Called() call: Call): Promise<Record<number, ExecutionRecord>> {
    const listing = listingOf(call);
    const found: ExecutionRecord[] = [];
    for await (const application of this.applications.list(call, listing.condition)) {
      const execution = executionRecord(application);
      if (listing.test(execution) && found.push(execution) === listing.limit) break;
    }
    return Object.fromEntries(found.map((execution) => [execution.id, execution]));
  }

  @Get('execution/:id')
  async inspect(@Called() call: Call, @Param('id') id: string): Promise<ExecutionRecord> {
    return executionRecord(await this.shown(call, numberIn(id, 'execution')));
  }

  @Delete('execution/:id')
  @HttpCode(204)
  async terminate(@Called() call: Call, @Param('id') id: string): Promise<void> {
    const { uuid } = await this.applications.find(call, String(numberIn(id, 'execution')), 'zapp');
    await this.applications.send(call, ApplicationSubjects.stop, { uuid });
  }

  @Delete('execution/delete/:id')
  @HttpCode(204)
  async delete(@Called() call: Call, @Param('id') id: string): Promise<void> {
    const application = await this.applications.find(call, String(numberIn(id, 'execution')), 'zapp');
    if (isActive(application)) throw invalid('status', `the execution ${id} is active; terminate it first`);
    await this.applications.send(call, ApplicationSubjects.destroy, { uuid: application.uuid });
  }

  @Get('execution/endpoints/:id')
  async endpoints(@Called() call: Call, @Param('id') id: string): Promise<object> {
    return { endpoints: executionEndpoints(await this.shown(call, numberIn(id, 'execution'))) };
  }

  @Get('discovery/by_group/:id/:group')
  async discover(
    @Called() call: Call,
    @Param() { id, group }: { id: string; group: string },
  ): Promise<object> {
    const names = dnsNames(await this.shown(call, numberIn(id, 'execution')), group);
    if (!names) throw notFound(`The service ${group} of the execution ${id}`);
    return { service_type: group, execution_id: id, dns_names: names };
  }

  @Get('service/:id')
  async service(@Called() call: Call, @Param('id') id: string): Promise<object> {
    const { application, slot } = await this.serviceOf(call, id);
    return serviceRecord(application, slot, Number(id));
  }

  /** What the service's latest run has printed so far, or with `follow` until it ends. */
  @Get('service/logs/:id')
  async serviceLogs(
    @Called() call: Call,
    @Param('id') id: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { instance } = (await this.serviceOf(call, id)).slot;
    const container = await this.journal.load(
      'container',
      instance?.container ?? instance?.lastEnd?.container ?? '',
    );
    const only = call.parameter('stream', oneOf('stdout', 'stderr'));
    const follow = call.parameter('follow', flag) === true;
    const files = container ? (only ? [only] : ['stdout', 'stderr']).map((name) => `${name}.txt`) : [];
    const { uuid = '' } = container ?? {};
    const ends = await Promise.all(
      files.map(async (file) => (follow ? Infinity : this.logs.size(container as Container, file))),
    );
    await stream(reply, { 'content-type': 'text/plain; charset=utf-8' }, (signal) =>
      interleaved(
        files.map((file, index) => this.logs.read(uuid, file, 0, ends[index] ?? 0, signal)),
        follow,
      ),
    );
  }

  private async shown(call: Call, number: number): Promise<Application> {
    return (await this.applications.findAt(call, String(number), 'zapp')).application;
  }

  private async serviceOf(call: Call, id: string): Promise<{ application: Application; slot: Slot }> {
    const number = numberIn(id, 'service');
    const application = await this.shown(call, executionOfService(number));
    const slot = slotOfService(application, number);
    if (!slot) throw notFound(`The service ${id}`);
    return { application, slot };
  }
}
