import { Controller, Delete, Get, HttpCode, Param, Post, Put, Res, UseFilters } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { ApplicationSubjects, type SiteWarning } from '@reprise/contracts';
import { parseDocument } from '@reprise/documents';
import {
  invalid,
  listOf,
  millisecondsOf,
  notFound,
  plainText,
  type Application,
  type Reader,
} from '@reprise/domain';
import {
  changesOf,
  containersOf,
  readFlex,
  readServiceUpdate,
  readUpgradeTargets,
  serviceState,
  serviceStatus,
  serviceSummary,
  type ServiceChange,
} from '@reprise/yarn';
import { Call, Called, NumbersAsWritten, RawBody } from '../../http/call';
import { bodyOf } from '../../http/parameters';
import { ApplicationService } from '../common/application-service';
import { ForeignErrorFilter } from '../common/foreign-error-filter';
import { YarnfileTranslator } from './yarnfile-translator';

const ROOT = 'app/v1/services';
const API_VERSION = '1.0.0';
/** Hadoop's code for a service that does not exist. */
const NO_SUCH_SERVICE = 404_004;
const MAX_LISTED = 1000;

class ServiceStatusFilter extends ForeignErrorFilter {
  protected bodyOf({ statusCode }: FastifyReply, diagnostics: string): object {
    return { diagnostics, code: statusCode === 404 ? NO_SUCH_SERVICE : statusCode };
  }
}

/** A query parameter that may be repeated. */
const several: Reader<string[]> = (value, field) => listOf(plainText)([value].flat(), field);

const lineOf = ({ field, message }: SiteWarning): string => `${field}: ${message}`;

/** A 204 has no body in which to say what was ignored. */
function warner(reply: FastifyReply): (field: string, message: string) => void {
  const lines: string[] = [];
  return (field, message) => {
    if (lines.length === 10) return;
    lines.push(
      `299 - ${JSON.stringify(
        lineOf({ field, message })
          .replace(/[^ -~]/g, '?')
          .slice(0, 200),
      )}`,
    );
    reply.header('warning', lines.join(', '));
  };
}

/** The YARN Service API. */
@Controller(ROOT)
@UseFilters(ServiceStatusFilter)
@NumbersAsWritten()
export class ServicesController {
  constructor(
    private readonly applications: ApplicationService,
    private readonly yarnfiles: YarnfileTranslator,
  ) {}

  @Get('version')
  version(): object {
    return {
      version: API_VERSION,
      hadoop_version: `Reprise, with version ${API_VERSION} of the YARN Service API`,
    };
  }

  @Get()
  async list(@Called() call: Call): Promise<object[]> {
    const services: object[] = [];
    for await (const application of this.applications.list(call, { format: 'yarn' }))
      if (services.push(serviceSummary(application, Date.now())) === MAX_LISTED) break;
    return services;
  }

  /** One of the API's examples posts to the new service's own path. */
  @Post(['', ':name'])
  @HttpCode(202)
  async create(@Called() call: Call, @Param('name') name?: string): Promise<object> {
    const document = { name, ...call.body };
    if (name && document.name !== name) throw invalid('name', `must be ${name}, as in the path`);
    const translation = await this.yarnfiles.translate(call, document);
    const application = await this.applications.launch(call, translation);
    return {
      uri: `/${ROOT}/${application.spec.name}`,
      state: translation.stopped ? 'STOPPED' : 'ACCEPTED',
      diagnostics: [`Application ID: ${application.uuid}`, ...translation.warnings.map(lineOf)].join('\n'),
    };
  }

  @Get(':name')
  async status(@Called() call: Call, @Param('name') name: string): Promise<object> {
    const { application, now } = await this.applications.findAt(call, name, 'yarn');
    return serviceStatus(application, millisecondsOf(now));
  }

  @Put(':name')
  @HttpCode(204)
  async update(
    @Called() call: Call,
    @Param('name') name: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<void> {
    const application = await this.applications.find(call, name, 'yarn');
    for (const change of changesOf(readServiceUpdate(call.body, warner(reply)), application))
      await this.apply(call, application, change);
  }

  @Delete(':name')
  @HttpCode(204)
  async destroy(@Called() call: Call, @Param('name') name: string): Promise<void> {
    const { uuid } = await this.applications.find(call, name, 'yarn');
    await this.applications.send(call, ApplicationSubjects.destroy, { uuid });
  }

  @Put(':name/components/:component')
  async flex(
    @Called() call: Call,
    @Param() { name, component }: { name: string; component: string },
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<object> {
    const { uuid, spec } = await this.applications.find(call, name, 'yarn');
    const present = spec.components.find((each) => each.name === component);
    if (!present) throw notFound(`The component ${component} of ${name}`);
    const count = readFlex(call.body, component, warner(reply));
    const flexed = await this.applications.send(call, ApplicationSubjects.flex, {
      uuid,
      changes: [{ component, count }],
    });
    return {
      state: serviceState(flexed),
      diagnostics: `${component} goes from ${present.essential} to ${count} containers`,
    };
  }

  @Get(':name/component-instances')
  async instances(@Called() call: Call, @Param('name') name: string): Promise<object[]> {
    const { application } = await this.applications.findAt(call, name, 'yarn');
    const passes = (filter: string, value: string | null): boolean =>
      call.parameter(filter, several)?.some((wanted) => wanted === value) ?? true;
    return application.spec.components.flatMap(({ name: component }) => {
      const containers = containersOf(application, component).filter(
        ({ version, state }) =>
          passes('componentName', component) && passes('version', version) && passes('containerState', state),
      );
      return containers.length > 0 ? { component_name: component, containers } : [];
    });
  }

  @Put(':name/components')
  @HttpCode(202)
  @RawBody()
  upgradeComponents(@Called() call: Call, @Param('name') name: string): Promise<object> {
    return this.approve(call, name, 'components');
  }

  @Put(':name/component-instances')
  @HttpCode(202)
  @RawBody()
  upgradeInstances(@Called() call: Call, @Param('name') name: string): Promise<object> {
    return this.approve(call, name, 'instances');
  }

  /** These two bodies are lists, which no other route has. */
  private async approve(call: Call, name: string, what: 'components' | 'instances'): Promise<object> {
    const { uuid } = await this.applications.find(call, name, 'yarn');
    const body = await parseDocument(await bodyOf(call.request.raw), 'body');
    const targets = readUpgradeTargets(body, what === 'components' ? 'name' : 'component_instance_name');
    const steered = await this.applications.send(call, ApplicationSubjects.steerUpgrade, {
      uuid,
      action: 'approve',
      [what]: targets,
    });
    return { state: serviceState(steered), diagnostics: `Upgrading ${targets.join(', ')}` };
  }

  private async apply(call: Call, application: Application, change: ServiceChange): Promise<Application> {
    const { applications } = this;
    const { uuid, username: user, spec } = application;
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
        const translation = await this.yarnfiles.translate(call, { name: spec.name, ...call.body }, { user });
        return applications.upgrade(call, application, translation, change.plan);
      }
    }
  }
}
