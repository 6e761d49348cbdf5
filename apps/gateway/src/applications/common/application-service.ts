import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import {
  ApplicationSubjects,
  type Command,
  type SiteWarning,
  type Subject,
  type Written,
} from '@reprise/contracts';
import { Lookups, readable } from '@reprise/decisions';
import {
  Keys,
  applicationUuid,
  invalid,
  isActive,
  kindOf,
  notFound,
  timestampOf,
  type Application,
  type ApplicationSpec,
  type UpgradePlan,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Settings } from '@reprise/platform';
import { audienceKey, Terms, uuidsWhere, ListRows } from '@reprise/read-models';
import { readableAt, pointInTimeOf } from '../../as-of/past';
import type { AS_OF } from '../../http/common-schemas';
import type { Call } from '../../http/route';

export type Format = ApplicationSpec['source']['format'];

/** A Yarnfile or a ZApp, translated into an application. */
export interface Translation {
  spec: ApplicationSpec;
  secrets?: Record<string, string>;
  stopped?: boolean;
  warnings: SiteWarning[];
  /** What the application needs and this site cannot provide. */
  unmetNeeds: SiteWarning[];
}

/** Intake may ask every executor about every image. */
const CHECK_TIMEOUT_MS = 60_000;

function refuseUnmetNeeds({ unmetNeeds: [first] }: Translation): void {
  if (first) throw invalid(first.field, first.message);
}

/** Finds applications and sends commands about them, for Reprise's, YARN's and Zoe's routes. */
@Injectable()
export class ApplicationService {
  constructor(
    private readonly journal: Journal,
    private readonly listRows: ListRows,
    private readonly lookups: Lookups,
    private readonly bus: Bus,
    private readonly settings: Settings,
  ) {}

  /** `id` is a UUID, a number, or the name of an application that the caller owns. `format` hides other formats. */
  async find(call: Call, id: string, format?: Format): Promise<Application> {
    const uuid = await this.identify(call, id, format);
    return this.visible(await readable(this.journal, call.caller, 'application', uuid), id, format);
  }

  /** Like `find`, but at the call's `as_of`, if it has one. `now` is the time at that moment. */
  async findAsOf(
    call: Call<typeof AS_OF>,
    id: string,
    format?: Format,
  ): Promise<{ application: Application; now: string }> {
    const pointInTime = await pointInTimeOf(call, this.journal);
    if (!pointInTime) return { application: await this.find(call, id, format), now: timestampOf(Date.now()) };
    const uuid = await this.identify(call, id, format);
    const application = await readableAt(this.journal, pointInTime, call.caller, 'application', uuid);
    return { application: this.visible(application, id, format), now: pointInTime.time };
  }

  /** The applications that the caller may read and whose columns pass `condition`, the newest first. */
  async *list(call: Call, condition: object = {}): AsyncGenerator<Application> {
    const generation = await this.listRows.at(call.position);
    const readers = { audience: audienceKey(call.caller) };
    for await (const uuid of uuidsWhere(
      generation,
      'application',
      { ...condition, ...readers },
      { created_at: -1, _id: -1 },
    )) {
      const application = await this.journal.load('application', uuid);
      if (application && application.desired !== 'destroyed') yield application;
    }
  }

  /** Everything that the file's author should know before launching it here. */
  async check(call: Call, { spec, warnings, unmetNeeds }: Translation): Promise<SiteWarning[]> {
    if (spec.components.length === 0) return [...warnings, ...unmetNeeds];
    const site = await this.bus.ask(ApplicationSubjects.check, { ...call.command, spec }, CHECK_TIMEOUT_MS);
    return [...warnings, ...unmetNeeds, ...site.warnings];
  }

  launch(call: Call, translation: Translation): Promise<Application> {
    refuseUnmetNeeds(translation);
    const { spec, secrets, stopped } = translation;
    return this.send(call, ApplicationSubjects.launch, { spec, secrets, stopped });
  }

  upgrade(
    call: Call,
    { uuid }: Application,
    translation: Translation,
    plan?: Partial<UpgradePlan>,
  ): Promise<Application> {
    refuseUnmetNeeds(translation);
    const { spec, secrets } = translation;
    return this.send(call, ApplicationSubjects.upgrade, { uuid, spec, secrets, plan });
  }

  /** Sends a command, and returns the application's state after it. */
  async send<Message extends Command>(
    call: Call,
    subject: Subject<Message, Written>,
    message: NoInfer<Omit<Message, keyof Command>>,
  ): Promise<Application> {
    const { uuid, position } = await this.bus.ask(subject, { ...message, ...call.command } as Message);
    await this.journal.reach(position);
    return (await this.journal.load('application', uuid)) as Application;
  }

  /** YARN's and Zoe's APIs have no state for an application that is being destroyed. */
  private visible(application: Application, id: string, format?: Format): Application {
    if (!format || (application.spec.source.format === format && application.desired !== 'destroyed'))
      return application;
    throw notFound(`The application ${id}`);
  }

  private async identify({ caller }: Call, id: string, format?: Format): Promise<string> {
    if (/^\d{1,15}$/.test(id)) return applicationUuid(this.settings.cluster, Number(id));
    if (kindOf(id) === 'application') return id;

    const named: Application[] = [];
    for await (const application of this.lookups.all(this.journal, {
      kind: 'application',
      key: Keys.applicationName(id),
      find: (finder) => finder.withTerm(Terms.application(caller.user, id)),
      test: ({ desired, spec }) => desired !== 'destroyed' && (!format || spec.source.format === format),
    }))
      named.push(application);
    // Zoe's executions may share a name, and then the name means the active execution.
    const [only, ...others] = named.some(isActive) ? named.filter(isActive) : named;
    if (!only) throw notFound(`The application ${id}`);
    if (others.length === 0) return only.uuid;
    const numbers = [only, ...others].slice(0, 20).map(({ number }) => number);
    throw invalid(
      'name',
      `${others.length + 1} applications are called ${id}; give a number, such as ${numbers.join(', ')}`,
    );
  }
}
