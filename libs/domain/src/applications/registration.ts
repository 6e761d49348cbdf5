import type { LogEvent } from '../events/catalog';
import type { Emitter } from '../events/emitters';
import type { Columns } from '../queries/columns';
import { asJson, commonRecord } from '../records/common';
import type { JsonObject } from '../values/json';
import type { Application, ApplicationEvent } from './application';
import type { Instance } from './instance';
import { applicationDiagnostics, applicationStatus, endpointsOf, hostnameOf } from './status';

export const APPLICATION_EMITTERS: Record<ApplicationEvent['type'], Emitter> = {
  ApplicationCreated: 'intake',
  ApplicationFlexed: 'intake',
  ApplicationStopRequested: 'intake',
  ApplicationStartRequested: 'intake',
  ApplicationLifetimeSet: 'intake',
  ApplicationDestroyRequested: 'intake',
  ApplicationRevised: 'intake',
  ApplicationUpgradeBegun: 'intake',
  ApplicationUpgradeApproved: 'intake',
  ApplicationUpgradeConfirmed: 'intake',
  ApplicationUpgradeCancelled: 'intake',
  ApplicationUpgradeHalted: 'orchestrator',
  ApplicationUpgraded: 'orchestrator',
  ApplicationSettled: 'orchestrator',
  ApplicationFinished: 'orchestrator',
  ApplicationExpired: 'orchestrator',
  ApplicationDestroyed: 'orchestrator',
  InstanceLaunched: 'orchestrator',
  InstanceSighted: 'orchestrator',
  InstanceRetired: 'orchestrator',
  InstanceEnded: 'orchestrator',
  InstanceRemoved: 'orchestrator',
};

export const APPLICATION_COLUMNS: Columns = {
  name: 'text',
  number: 'number',
  format: 'text',
  state: 'text',
  started_at: 'time',
  ended_at: 'time',
  expires_at: 'time',
};

export const applicationRecord = (application: Application): JsonObject => ({
  ...commonRecord('application', application, application.user),
  name: application.spec.name,
  number: application.number,
  format: application.spec.source.format,
  version: application.spec.version,
  revision: application.revision,
  description: application.spec.description,
  state: applicationStatus(application),
  diagnostics: applicationDiagnostics(application),
  started_at: application.startedAt,
  ended_at: application.endedAt,
  expires_at: application.expiresAt,
  components: application.spec.components.map(({ name, image, essential, elastic }) => ({
    name,
    image,
    essential,
    elastic,
  })),
  instances: application.instances.map((instance) => instanceRecord(application, instance)),
});

const instanceRecord = (application: Application, instance: Instance): JsonObject => ({
  name: instance.name,
  component: instance.component,
  state: instance.state === 'ended' ? (instance.lastEnd?.outcome ?? null) : instance.state,
  elastic: instance.elastic,
  revision: instance.revision,
  restarts: instance.restarts,
  request_uuid: instance.request,
  container_uuid: instance.container,
  hostname: hostnameOf(application, instance.component, instance.index) ?? null,
  ip: instance.presence?.ip ?? null,
  started_at: instance.startedAt,
  last_end: instance.lastEnd?.reason ?? null,
  endpoints: endpointsOf(application, instance).map(asJson),
});

/** Applications of this name, whoever owns them. */
export const applicationNameKey = (name: string): string => `application/${name}`;

export const applicationKeys = (event: LogEvent): string[] =>
  event.type === 'ApplicationCreated' ? [applicationNameKey(event.data.spec.name)] : [];
