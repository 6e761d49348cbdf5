import {
  applicationDiagnostics,
  applicationStatus,
  asJson,
  endpointsOf,
  hostnameOf,
  type Application,
  type Instance,
  type JsonObject,
} from '@reprise/domain';
import { commonRecord } from './common';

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
