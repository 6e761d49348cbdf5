import { UseFilters } from '@nestjs/common';
import { z } from 'zod';
import { ApplicationSubjects } from '@reprise/contracts';
import { parseDocument } from '@reprise/documents';
import { invalid, millisecondsOf, notFound, type Application } from '@reprise/domain';
import { listOf, optional, parse, plainText, preprocessed } from '@reprise/schema';
import {
  changeReceipt,
  changesOf,
  componentContainers,
  componentFlex,
  containersOf,
  readFlex,
  readServiceUpdate,
  serviceRecord,
  serviceRecordOf,
  serviceStateOf,
  serviceSummaryOf,
  serviceSummaryRecord,
  serviceUpdate,
  UPGRADE_TARGETS,
  yarnfile,
  type ChangeReceipt,
  type ComponentContainers,
  type ServiceChange,
  type ServiceRecord,
  type ServiceSummary,
} from '@reprise/yarn';
import { AS_OF } from '../../http/common-schemas';
import { bodyOf } from '../../http/body';
import { JSON_TYPE, raw, Route, Routes, unchecked, type Call, type Path } from '../../http/route';
import { ApplicationService } from '../common/application-service';
import { YarnErrorFilter, yarnFailure } from './failures';
import { describeWarning, warnInHeader } from './warnings';
import { YarnfileTranslator } from './yarnfile-translator';

const ROOT = 'app/v1/services';
const API_VERSION = '1.0.0';
const MAX_LISTED = 1000;

/** A query parameter that may be repeated. */
const repeatable = preprocessed((value) => [value].flat(), listOf(plainText));

const INSTANCES_QUERY = {
  ...AS_OF,
  ...optional({
    componentName: repeatable.describe('Only the containers of these components.'),
    version: repeatable.describe('Only containers of these versions.'),
    containerState: repeatable.describe('Only containers in these states.'),
  }),
};

const versions = z.object({ version: z.string(), hadoop_version: z.string() });
const created = changeReceipt.extend({ uri: z.string().describe("The service's path.") });

/** The YARN Service API. */
@Routes(ROOT, { section: 'YARN', failure: yarnFailure, numbersAsWritten: true })
@UseFilters(YarnErrorFilter)
export class ServicesController {
  constructor(
    private readonly applications: ApplicationService,
    private readonly yarnfiles: YarnfileTranslator,
  ) {}

  @Route('GET', 'version', { summary: "Read the API's version.", reply: versions })
  version(): z.output<typeof versions> {
    return {
      version: API_VERSION,
      hadoop_version: `Reprise, with version ${API_VERSION} of the YARN Service API`,
    };
  }

  @Route('GET', '', { summary: 'List services.', reply: z.array(serviceSummaryRecord) })
  async list(call: Call): Promise<ServiceSummary[]> {
    const services: ServiceSummary[] = [];
    for await (const application of this.applications.list(call, { format: 'yarn' }))
      if (services.push(serviceSummaryOf(application, Date.now())) === MAX_LISTED) break;
    return services;
  }

  /** One of the API's examples posts to the new service's own path. */
  @Route('POST', ['', ':name'], {
    summary: 'Create a service from a Yarnfile.',
    body: unchecked(yarnfile),
    status: 202,
    reply: created,
  })
  async create(call: Call, { name }: Partial<Path<'name'>>): Promise<z.output<typeof created>> {
    const document = { name, ...call.body };
    if (name && document.name !== name) throw invalid('name', `must be ${name}, as in the path`);
    const translation = await this.yarnfiles.translate(call, document);
    const { uuid, spec } = await this.applications.launch(call, translation);
    return {
      uri: `/${ROOT}/${spec.name}`,
      state: translation.stopped ? 'STOPPED' : 'ACCEPTED',
      diagnostics: [`Application ID: ${uuid}`, ...translation.warnings.map(describeWarning)].join('\n'),
    };
  }

  @Route('GET', ':name', {
    summary: 'Read a service, with its containers.',
    query: AS_OF,
    reply: serviceRecord,
  })
  async get(call: Call<typeof AS_OF>, { name }: Path<'name'>): Promise<ServiceRecord> {
    const { application, now } = await this.applications.findAsOf(call, name, 'yarn');
    return serviceRecordOf(application, millisecondsOf(now));
  }

  @Route('PUT', ':name', {
    summary: 'Stop, start, flex or upgrade a service, or set its lifetime.',
    body: unchecked(serviceUpdate),
    status: 204,
  })
  async update(call: Call, { name }: Path<'name'>): Promise<void> {
    const application = await this.applications.find(call, name, 'yarn');
    const update = readServiceUpdate(call.body, warnInHeader(call.reply));
    for (const change of changesOf(update, application)) await this.apply(call, application, change);
  }

  @Route('DELETE', ':name', { summary: 'Destroy a service.', status: 204 })
  async destroy(call: Call, { name }: Path<'name'>): Promise<void> {
    const { uuid } = await this.applications.find(call, name, 'yarn');
    await this.applications.send(call, ApplicationSubjects.destroy, { uuid });
  }

  @Route('PUT', ':name/components/:component', {
    summary: 'Flex a component.',
    body: unchecked(componentFlex),
    reply: changeReceipt,
  })
  async flex(call: Call, { name, component }: Path<'name' | 'component'>): Promise<ChangeReceipt> {
    const { uuid, spec } = await this.applications.find(call, name, 'yarn');
    const present = spec.components.find((each) => each.name === component);
    if (!present) throw notFound(`The component ${component} of ${name}`);
    const count = readFlex(call.body, component, warnInHeader(call.reply));
    const flexed = await this.applications.send(call, ApplicationSubjects.flex, {
      uuid,
      changes: [{ component, count }],
    });
    return {
      state: serviceStateOf(flexed),
      diagnostics: `${component} goes from ${present.essential} to ${count} containers`,
    };
  }

  @Route('GET', ':name/component-instances', {
    summary: "List a service's containers.",
    query: INSTANCES_QUERY,
    reply: z.array(componentContainers),
  })
  async instances(
    call: Call<typeof INSTANCES_QUERY>,
    { name }: Path<'name'>,
  ): Promise<ComponentContainers[]> {
    const { application } = await this.applications.findAsOf(call, name, 'yarn');
    const { query } = call;
    const allows = (wanted: (string | null)[] | undefined, value: string | null): boolean =>
      wanted?.includes(value) ?? true;
    return application.spec.components.flatMap(({ name: component }) => {
      const containers = containersOf(application, component).filter(
        ({ version, state }) =>
          allows(query.componentName, component) &&
          allows(query.version, version) &&
          allows(query.containerState, state),
      );
      return containers.length > 0 ? { component_name: component, containers } : [];
    });
  }

  @Route('PUT', ':name/components', {
    summary: 'Upgrade the components that are listed.',
    body: raw(JSON_TYPE, UPGRADE_TARGETS.components),
    status: 202,
    reply: changeReceipt,
  })
  upgradeComponents(call: Call, { name }: Path<'name'>): Promise<ChangeReceipt> {
    return this.approveUpgrade(call, name, 'components');
  }

  @Route('PUT', ':name/component-instances', {
    summary: 'Upgrade the instances that are listed.',
    body: raw(JSON_TYPE, UPGRADE_TARGETS.instances),
    status: 202,
    reply: changeReceipt,
  })
  upgradeInstances(call: Call, { name }: Path<'name'>): Promise<ChangeReceipt> {
    return this.approveUpgrade(call, name, 'instances');
  }

  /** Reads the body itself, because it is a list, and `call.body` is always an object. */
  private async approveUpgrade(
    call: Call,
    name: string,
    what: 'components' | 'instances',
  ): Promise<ChangeReceipt> {
    const { uuid } = await this.applications.find(call, name, 'yarn');
    const body = await parseDocument(await bodyOf(call.request.raw), 'body');
    const targets = parse(UPGRADE_TARGETS[what], body, 'body');
    const upgrading = await this.applications.send(call, ApplicationSubjects.steerUpgrade, {
      uuid,
      action: 'approve',
      [what]: targets,
    });
    return { state: serviceStateOf(upgrading), diagnostics: `Upgrading ${targets.join(', ')}` };
  }

  private async apply(call: Call, application: Application, change: ServiceChange): Promise<Application> {
    const { applications } = this;
    const { uuid, username: owner, spec } = application;
    switch (change.kind) {
      case 'stop':
      case 'start':
        return applications.send(call, ApplicationSubjects[change.kind], { uuid });
      case 'lifetime':
        return applications.send(call, ApplicationSubjects.setLifetime, { uuid, seconds: change.seconds });
      case 'flex':
        return applications.send(call, ApplicationSubjects.flex, {
          uuid,
          changes: change.changes,
          remove: change.remove,
        });
      case 'finish-upgrade':
        return applications.send(call, ApplicationSubjects.steerUpgrade, { uuid, action: 'finish' });
      case 'cancel-upgrade':
        return applications.send(call, ApplicationSubjects.steerUpgrade, { uuid, action: 'cancel' });
      case 'upgrade': {
        const translation = await this.yarnfiles.translate(
          call,
          { name: spec.name, ...call.body },
          { owner },
        );
        return applications.upgrade(call, application, translation, change.plan);
      }
    }
  }
}
