import { Controller, Delete, Get, HttpCode, Param, Post, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { recordOf } from '@reprise/arvados';
import { ApplicationSubjects, type SiteWarning } from '@reprise/contracts';
import {
  fields,
  filledText,
  flag,
  integer,
  invalid,
  jsonObject,
  listOf,
  oneOf,
  type Application,
  type FlexChange,
  type JsonObject,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Call, Called } from '../http/call';
import { stream } from '../http/streaming';
import { ApplicationService, type Format, type Translation } from './common/application-service';
import { YarnfileTranslator } from './yarn/yarnfile-translator';
import { ZappTranslator } from './zoe/zapp-translator';

/** An empty line this often keeps proxies from closing a quiet stream. */
const KEEP_ALIVE_MS = 15_000;

interface Submission {
  format: Format;
  document: JsonObject;
  /** In place of the document's own. */
  name?: string;
}

const submission = fields<Submission, 'format' | 'document'>(
  { format: oneOf('yarn', 'zapp'), document: jsonObject, name: filledText },
  ['format', 'document'],
);

const flexing = fields<{ changes: FlexChange[] }, 'changes'>(
  {
    changes: listOf(
      fields<FlexChange, 'component' | 'count'>(
        { component: filledText, count: integer(-(2 ** 31), 2 ** 31), relative: flag },
        ['component', 'count'],
      ),
    ),
  },
  ['changes'],
);

const record = (application: Application): JsonObject => recordOf('application', application);

/** Applications in Reprise's own words, whichever format they came in. The CLI uses these routes. */
@Controller('v1/applications')
export class ApplicationsController {
  constructor(
    private readonly applications: ApplicationService,
    private readonly yarnfiles: YarnfileTranslator,
    private readonly zapps: ZappTranslator,
    private readonly journal: Journal,
  ) {}

  @Get()
  async list(@Called() call: Call): Promise<{ items: JsonObject[] }> {
    const limit = call.parameter('limit', integer(1, 1000)) ?? 100;
    const items: JsonObject[] = [];
    for await (const application of this.applications.list(call))
      if (items.push(record(application)) === limit) break;
    return { items };
  }

  @Post()
  async launch(@Called() call: Call): Promise<object> {
    const translation = await this.translate(call, submission(call.body, ''));
    const warnings = await this.applications.check(call, translation);
    return { ...record(await this.applications.launch(call, translation)), warnings };
  }

  @Post('validate')
  @HttpCode(200)
  async validate(@Called() call: Call): Promise<{ warnings: SiteWarning[] }> {
    const translation = await this.translate(call, submission(call.body, ''), { dryRun: true });
    return { warnings: await this.applications.check(call, translation) };
  }

  @Get(':id')
  async status(@Called() call: Call, @Param('id') id: string): Promise<JsonObject> {
    return record((await this.applications.findAt(call, id)).application);
  }

  /** One line of JSON now, and one after each change, until it has been destroyed. */
  @Get(':id/watch')
  async watch(@Called() call: Call, @Param('id') id: string, @Res() reply: FastifyReply): Promise<void> {
    const { uuid } = await this.applications.find(call, id);
    await stream(reply, { 'content-type': 'application/x-ndjson' }, (signal) => this.changes(uuid, signal));
  }

  @Post(':id/flex')
  @HttpCode(200)
  async flex(@Called() call: Call, @Param('id') id: string): Promise<JsonObject> {
    const { uuid } = await this.applications.find(call, id);
    return record(
      await this.applications.send(call, ApplicationSubjects.flex, { uuid, ...flexing(call.body, '') }),
    );
  }

  @Post(':id/stop')
  @HttpCode(200)
  stop(@Called() call: Call, @Param('id') id: string): Promise<JsonObject> {
    return this.command(call, id, 'stop');
  }

  @Post(':id/start')
  @HttpCode(200)
  start(@Called() call: Call, @Param('id') id: string): Promise<JsonObject> {
    return this.command(call, id, 'start');
  }

  @Delete(':id')
  destroy(@Called() call: Call, @Param('id') id: string): Promise<JsonObject> {
    return this.command(call, id, 'destroy');
  }

  @Post(':id/upgrade')
  @HttpCode(200)
  async upgrade(@Called() call: Call, @Param('id') id: string): Promise<object> {
    const application = await this.applications.find(call, id);
    const { name, source } = application.spec;
    const given = submission(call.body, '');
    if (given.format !== source.format)
      throw invalid('format', `must be ${source.format}, in which ${name} was launched`);
    const translation = await this.translate(call, { ...given, name }, { user: application.username });
    return {
      ...record(await this.applications.upgrade(call, application, translation)),
      warnings: translation.warnings,
    };
  }

  @Delete(':id/upgrade')
  async cancelUpgrade(@Called() call: Call, @Param('id') id: string): Promise<JsonObject> {
    const { uuid } = await this.applications.find(call, id);
    return record(
      await this.applications.send(call, ApplicationSubjects.steerUpgrade, { uuid, action: 'cancel' }),
    );
  }

  private async command(call: Call, id: string, verb: 'stop' | 'start' | 'destroy'): Promise<JsonObject> {
    const { uuid } = await this.applications.find(call, id);
    return record(await this.applications.send(call, ApplicationSubjects[verb], { uuid }));
  }

  private translate(
    call: Call,
    { format, document, name }: Submission,
    options?: Parameters<YarnfileTranslator['translate']>[2],
  ): Promise<Translation> | Translation {
    if (format === 'zapp') return this.zapps.translate(document, name);
    return this.yarnfiles.translate(call, { ...document, ...(name && { name }) }, options);
  }

  private async *changes(uuid: string, signal: AbortSignal): AsyncGenerator<string> {
    for (let seen = 0; !signal.aborted;) {
      const { position } = this.journal;
      const application = (await this.journal.load('application', uuid)) as Application;
      yield application.modifiedPosition > seen ? `${JSON.stringify(record(application))}\n` : '\n';
      if (application.deleted) return;
      seen = application.modifiedPosition;
      await this.journal.changed([uuid], position, KEEP_ALIVE_MS, signal);
    }
  }
}
