import { UseFilters } from '@nestjs/common';
import { z } from 'zod';
import { ApplicationSubjects } from '@reprise/contracts';
import { invalid, isActive, notFound, type Application, type Container, type Slot } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { filledText, flag, oneOf, parse } from '@reprise/schema';
import {
  dnsNames,
  endpoint,
  executionEndpoints,
  executionOfService,
  executionRecord,
  executionRecordOf,
  FORMAT_VERSION,
  serviceRecord,
  serviceRecordOf,
  slotOfService,
  zappDescription,
  type ExecutionRecord,
  type ServiceRecord,
} from '@reprise/zapp';
import { AS_OF } from '../../http/common-schemas';
import {
  Route,
  Routes,
  streamed,
  TEXT,
  unchecked,
  type AnonymousCall,
  type Call,
  type Path,
} from '../../http/route';
import { stream } from '../../http/streaming';
import { LogReader } from '../../logs/log-reader';
import { ApplicationService } from '../common/application-service';
import { warnings } from '../common/warnings';
import { ZoeErrorFilter, zoeFailure } from './failures';
import { executionFilterOf, LIST_QUERY } from './listing';
import { interleaved } from './log-lines';
import { ZappTranslator } from './zapp-translator';

const API_VERSION = '0.7';

const LOGS_QUERY = {
  ...AS_OF,
  stream: oneOf('stdout', 'stderr').optional().describe('Only this stream.'),
  follow: flag.default(false).describe('Go on until the run ends.'),
};

const startRequest = z.object({ name: filledText, application: zappDescription });

const info = z.object({
  version: z.string(),
  api_version: z.string(),
  application_format_version: z.int(),
  deployment_name: z.string(),
});
const validation = z.object({ validation: z.literal('ok'), warnings: warnings.optional() });
const started = z.object({ execution_id: z.int(), warnings: warnings.optional() });
const endpoints = z.object({ endpoints: z.array(endpoint) });
const discovery = z.object({
  service_type: z.string(),
  execution_id: z.string(),
  dns_names: z.array(z.string()),
});

type CallAsOf = Call<typeof AS_OF>;

/** An id that is not a number names nothing. */
function parseId(id: string, what: 'execution' | 'service'): number {
  if (!/^\d{1,15}$/.test(id)) throw notFound(`The ${what} ${id}`);
  return Number(id);
}

/** Zoe's REST API. */
@Routes(`api/${API_VERSION}`, { section: 'Zoe', failure: zoeFailure })
@UseFilters(ZoeErrorFilter)
export class ExecutionsController {
  constructor(
    private readonly applications: ApplicationService,
    private readonly zapps: ZappTranslator,
    private readonly journal: Journal,
    private readonly logs: LogReader,
  ) {}

  @Route('GET', 'info', {
    summary: "Read versions and the deployment's name.",
    access: 'anyone',
    reply: info,
  })
  info(): z.output<typeof info> {
    return {
      version: 'Reprise',
      api_version: API_VERSION,
      application_format_version: FORMAT_VERSION,
      deployment_name: this.zapps.site.deployment,
    };
  }

  /** As in Zoe, the route needs no token, so its reply must say nothing of the site's images or executors. */
  @Route('POST', 'zapp_validate', {
    summary: 'Check a ZApp.',
    access: 'anyone',
    body: unchecked(zappDescription),
    reply: validation,
  })
  validate(call: AnonymousCall): z.output<typeof validation> {
    const translation = this.zapps.translate(call.body);
    const warnings = [...translation.warnings, ...translation.unmetNeeds];
    return { validation: 'ok', ...(warnings.length > 0 && { warnings }) };
  }

  @Route('POST', 'execution', {
    summary: 'Start a ZApp.',
    body: unchecked(startRequest),
    status: 201,
    reply: started,
  })
  async start(call: Call): Promise<z.output<typeof started>> {
    const name = parse(startRequest.shape.name, call.body.name, 'name');
    const translation = this.zapps.translate(call.body.application, name);
    const { warnings } = translation;
    const { number } = await this.applications.launch(call, translation);
    return { execution_id: number, ...(warnings.length > 0 && { warnings }) };
  }

  @Route('GET', 'execution', {
    summary: 'List executions, by id.',
    query: LIST_QUERY,
    reply: z.record(z.string(), executionRecord),
  })
  async list(call: Call<typeof LIST_QUERY>): Promise<Record<string, ExecutionRecord>> {
    const filter = executionFilterOf(call.query);
    const found: ExecutionRecord[] = [];
    for await (const application of this.applications.list(call, filter.condition)) {
      const execution = executionRecordOf(application);
      if (filter.test(execution) && found.push(execution) === filter.limit) break;
    }
    return Object.fromEntries(found.map((execution) => [execution.id, execution]));
  }

  @Route('GET', 'execution/:id', { summary: 'Read an execution.', query: AS_OF, reply: executionRecord })
  async get(call: CallAsOf, { id }: Path<'id'>): Promise<ExecutionRecord> {
    return executionRecordOf(await this.findAsOf(call, parseId(id, 'execution')));
  }

  @Route('DELETE', 'execution/:id', { summary: 'Terminate an execution.', status: 204 })
  async terminate(call: Call, { id }: Path<'id'>): Promise<void> {
    const { uuid } = await this.find(call, id);
    await this.applications.send(call, ApplicationSubjects.stop, { uuid });
  }

  @Route('DELETE', 'execution/delete/:id', {
    summary: 'Delete an execution that is not active.',
    status: 204,
  })
  async delete(call: Call, { id }: Path<'id'>): Promise<void> {
    const application = await this.find(call, id);
    if (isActive(application)) throw invalid('status', `the execution ${id} is active; terminate it first`);
    await this.applications.send(call, ApplicationSubjects.destroy, { uuid: application.uuid });
  }

  @Route('GET', 'execution/endpoints/:id', {
    summary: "List an execution's published ports.",
    query: AS_OF,
    reply: endpoints,
  })
  async endpoints(call: CallAsOf, { id }: Path<'id'>): Promise<z.output<typeof endpoints>> {
    return { endpoints: executionEndpoints(await this.findAsOf(call, parseId(id, 'execution'))) };
  }

  @Route('GET', 'discovery/by_group/:id/:group', {
    summary: "List the DNS names of a service's instances.",
    query: AS_OF,
    reply: discovery,
  })
  async discover(call: CallAsOf, { id, group }: Path<'id' | 'group'>): Promise<z.output<typeof discovery>> {
    const names = dnsNames(await this.findAsOf(call, parseId(id, 'execution')), group);
    if (!names) throw notFound(`The service ${group} of the execution ${id}`);
    return { service_type: group, execution_id: id, dns_names: names };
  }

  @Route('GET', 'service/:id', { summary: 'Read one instance.', query: AS_OF, reply: serviceRecord })
  async service(call: CallAsOf, { id }: Path<'id'>): Promise<ServiceRecord> {
    const { application, slot } = await this.findService(call, id);
    return serviceRecordOf(application, slot, Number(id));
  }

  @Route('GET', 'service/logs/:id', {
    summary: "Read what an instance's latest run has printed.",
    query: LOGS_QUERY,
    reply: streamed(TEXT),
  })
  async serviceLogs(call: Call<typeof LOGS_QUERY>, { id }: Path<'id'>): Promise<void> {
    const { instance } = (await this.findService(call, id)).slot;
    const container = await this.journal.load(
      'container',
      instance?.container ?? instance?.lastEnd?.container ?? '',
    );
    const { stream: only, follow } = call.query;
    const files = container ? (only ? [only] : ['stdout', 'stderr']).map((name) => `${name}.txt`) : [];
    const { uuid = '' } = container ?? {};
    const ends = await Promise.all(
      files.map(async (file) => (follow ? Infinity : this.logs.size(container as Container, file))),
    );
    await stream(call.reply, { 'content-type': 'text/plain; charset=utf-8' }, (signal) =>
      interleaved(
        files.map((file, index) => this.logs.read(uuid, file, 0, ends[index] ?? 0, signal)),
        follow,
      ),
    );
  }

  private find(call: Call, id: string): Promise<Application> {
    return this.applications.find(call, String(parseId(id, 'execution')), 'zapp');
  }

  private async findAsOf(call: CallAsOf, number: number): Promise<Application> {
    return (await this.applications.findAsOf(call, String(number), 'zapp')).application;
  }

  private async findService(call: CallAsOf, id: string): Promise<{ application: Application; slot: Slot }> {
    const number = parseId(id, 'service');
    const application = await this.findAsOf(call, executionOfService(number));
    const slot = slotOfService(application, number);
    if (!slot) throw notFound(`The service ${id}`);
    return { application, slot };
  }
}
