import { z } from 'zod';
import { APPLICATION, recordOf, type RecordOf } from '@reprise/arvados';
import { ApplicationSubjects } from '@reprise/contracts';
import { invalid, type Application } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import {
  describedAs,
  filledText,
  flag,
  integer,
  jsonObject,
  listOf,
  oneOf,
  strictObject,
} from '@reprise/schema';
import { yarnfile } from '@reprise/yarn';
import { zappDescription } from '@reprise/zapp';
import { AS_OF } from '../http/common-schemas';
import { lines, Route, Routes, type Call, type CallWithBody, type Path } from '../http/route';
import { streamLines, type SentLines } from '../http/streaming';
import { ApplicationService, type Translation } from './common/application-service';
import { warnings } from './common/warnings';
import { YarnfileTranslator, type TranslateOptions } from './yarn/yarnfile-translator';
import { ZappTranslator } from './zoe/zapp-translator';

/** An empty line this often keeps proxies from closing a quiet stream. */
const KEEP_ALIVE_MS = 15_000;

const LIST_QUERY = { limit: integer(1, 1000).default(100).describe('Give at most this many.') };

const submission = strictObject({
  format: oneOf('yarn', 'zapp'),
  // The format's translator checks the document's fields.
  document: describedAs<z.ZodType>(z.union([yarnfile, zappDescription]))
    .pipe(jsonObject)
    .nonoptional(),
  name: filledText.optional().describe("Replaces the document's own name."),
}).meta({ id: 'ApplicationSubmission' });

const flexRequest = strictObject({
  changes: listOf(
    strictObject({
      component: filledText,
      count: integer(-(2 ** 31), 2 ** 31).describe('The new total, or with `relative` what to add to it.'),
      relative: flag.optional(),
    }),
  ),
});

const validation = z.object({ warnings });
const recordWithWarnings = APPLICATION.record.extend({ warnings });

type ApplicationRecord = RecordOf<'application'>;
type Validation = z.output<typeof validation>;

const record = (application: Application): ApplicationRecord => recordOf('application', application);

/** Reprise's own API for applications of either format. The CLI uses these routes. */
@Routes('v1/applications', { section: 'Applications' })
export class ApplicationsController {
  constructor(
    private readonly applications: ApplicationService,
    private readonly yarnfiles: YarnfileTranslator,
    private readonly zapps: ZappTranslator,
    private readonly journal: Journal,
  ) {}

  @Route('GET', '', {
    summary: 'List applications, the newest first.',
    query: LIST_QUERY,
    reply: z.object({ items: z.array(APPLICATION.record) }),
  })
  async list(call: Call<typeof LIST_QUERY>): Promise<{ items: ApplicationRecord[] }> {
    const { limit } = call.query;
    const items: ApplicationRecord[] = [];
    for await (const application of this.applications.list(call))
      if (items.push(record(application)) === limit) break;
    return { items };
  }

  @Route('POST', '', {
    summary: 'Launch a Yarnfile or a ZApp.',
    body: submission,
    status: 201,
    reply: recordWithWarnings,
  })
  async launch(call: CallWithBody<typeof submission>): Promise<ApplicationRecord & Validation> {
    const translation = await this.translate(call, call.body);
    const warnings = await this.applications.check(call, translation);
    return { ...record(await this.applications.launch(call, translation)), warnings };
  }

  @Route('POST', 'validate', {
    summary: 'Check a Yarnfile or a ZApp against this site.',
    body: submission,
    reply: validation,
  })
  async validate(call: CallWithBody<typeof submission>): Promise<Validation> {
    const translation = await this.translate(call, call.body, { dryRun: true });
    return { warnings: await this.applications.check(call, translation) };
  }

  @Route('GET', ':id', {
    summary: 'Read an application by its UUID, number or name.',
    query: AS_OF,
    reply: APPLICATION.record,
  })
  async get(call: Call<typeof AS_OF>, { id }: Path<'id'>): Promise<ApplicationRecord> {
    return record((await this.applications.findAsOf(call, id)).application);
  }

  @Route('GET', ':id/watch', {
    summary: 'Follow an application until it is destroyed: a line at once, and a line after each change.',
    reply: lines(APPLICATION.record),
  })
  async watch(call: Call, { id }: Path<'id'>): Promise<SentLines<ApplicationRecord>> {
    const { uuid } = await this.applications.find(call, id);
    return streamLines(call.reply, (signal) => this.changes(uuid, signal));
  }

  @Route('POST', ':id/flex', {
    summary: 'Change how many instances there are.',
    body: flexRequest,
    reply: APPLICATION.record,
  })
  async flex(call: CallWithBody<typeof flexRequest>, { id }: Path<'id'>): Promise<ApplicationRecord> {
    const { uuid } = await this.applications.find(call, id);
    return record(await this.applications.send(call, ApplicationSubjects.flex, { uuid, ...call.body }));
  }

  @Route('POST', ':id/stop', { summary: 'Stop an application.', reply: APPLICATION.record })
  stop(call: Call, { id }: Path<'id'>): Promise<ApplicationRecord> {
    return this.command(call, id, 'stop');
  }

  @Route('POST', ':id/start', {
    summary: 'Start an application that is not running.',
    reply: APPLICATION.record,
  })
  start(call: Call, { id }: Path<'id'>): Promise<ApplicationRecord> {
    return this.command(call, id, 'start');
  }

  @Route('DELETE', ':id', { summary: 'Destroy an application.', reply: APPLICATION.record })
  destroy(call: Call, { id }: Path<'id'>): Promise<ApplicationRecord> {
    return this.command(call, id, 'destroy');
  }

  @Route('POST', ':id/upgrade', {
    summary: 'Roll out a new version.',
    body: submission,
    reply: recordWithWarnings,
  })
  async upgrade(
    call: CallWithBody<typeof submission>,
    { id }: Path<'id'>,
  ): Promise<ApplicationRecord & Validation> {
    const application = await this.applications.find(call, id);
    const { name, source } = application.spec;
    if (call.body.format !== source.format)
      throw invalid('format', `must be ${source.format}, in which ${name} was launched`);
    const translation = await this.translate(call, { ...call.body, name }, { owner: application.username });
    const upgraded = await this.applications.upgrade(call, application, translation);
    return { ...record(upgraded), warnings: translation.warnings };
  }

  @Route('DELETE', ':id/upgrade', { summary: 'Cancel an upgrade.', reply: APPLICATION.record })
  async cancelUpgrade(call: Call, { id }: Path<'id'>): Promise<ApplicationRecord> {
    const { uuid } = await this.applications.find(call, id);
    return record(
      await this.applications.send(call, ApplicationSubjects.steerUpgrade, { uuid, action: 'cancel' }),
    );
  }

  private async command(
    call: Call,
    id: string,
    verb: 'stop' | 'start' | 'destroy',
  ): Promise<ApplicationRecord> {
    const { uuid } = await this.applications.find(call, id);
    return record(await this.applications.send(call, ApplicationSubjects[verb], { uuid }));
  }

  private translate(
    call: Call,
    { format, document, name }: z.output<typeof submission>,
    options?: TranslateOptions,
  ): Promise<Translation> | Translation {
    if (format === 'zapp') return this.zapps.translate(document, name);
    return this.yarnfiles.translate(call, { ...document, ...(name && { name }) }, options);
  }

  /** Yields undefined when there has been no change for `KEEP_ALIVE_MS`. */
  private async *changes(uuid: string, signal: AbortSignal): AsyncGenerator<ApplicationRecord | undefined> {
    for (let seen = 0; !signal.aborted;) {
      const { position } = this.journal;
      const application = (await this.journal.load('application', uuid)) as Application;
      yield application.modifiedPosition > seen ? record(application) : undefined;
      if (application.deleted) return;
      seen = application.modifiedPosition;
      await this.journal.changed([uuid], position, KEEP_ALIVE_MS, signal);
    }
  }
}
