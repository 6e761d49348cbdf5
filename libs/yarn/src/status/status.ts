import {
  applicationDiagnostics,
  applicationStatus,
  endpointsOf,
  fillTemplate,
  hostnameOf,
  isActive,
  isLiveInstance,
  isSettledSlot,
  mapValues,
  millisecondsOf,
  releaseFor,
  slotsOf,
  type Application,
  type ApplicationSpec,
  type Instance,
} from '@reprise/domain';
import type { Properties, ServiceState } from '../definitions/service';
import type { FullComponent, FullService } from '../definitions/resolve';
import type { ComponentRecord, ContainerRecord, ServiceRecord, ServiceSummary } from './records';

/** The definition that an application was launched with, at its present counts. */
export function savedService({ source, components }: ApplicationSpec): FullService {
  const service = source.document as unknown as FullService;
  return {
    ...service,
    components: service.components.map((component) => {
      const { essential = 0, removed = [] } = components.find(({ name }) => name === component.name) ?? {};
      const decommissioned = removed.map((index) => `${component.name}-${index}`);
      return { ...component, number_of_containers: essential, decommissioned_instances: decommissioned };
    }),
  };
}

/** A state of the API's specification, unless one of Hadoop's additions, such as a manual upgrade, has led to another. */
export function serviceStateOf(application: Application): ServiceState {
  const { result, upgrade } = application;
  if (!isActive(application))
    return result ? (result.outcome === 'failed' ? 'FAILED' : 'SUCCEEDED') : 'STOPPED';
  if (upgrade?.mode === 'manual') return upgrade.autoFinish ? 'UPGRADING_AUTO_FINALIZE' : 'UPGRADING';
  const status = applicationStatus(application);
  return status === 'ready' ? 'READY' : status === 'accepted' ? 'ACCEPTED' : 'STARTED';
}

function containerState(application: Application, instance: Instance): ContainerRecord['state'] {
  if (application.upgrade?.mode === 'manual' && instance.revision !== application.revision)
    return 'NEEDS_UPGRADE';
  return instance.state === 'ready' ? 'READY' : instance.presence ? 'STARTED' : 'INIT';
}

function containerRecordOf(application: Application, instance: Instance): ContainerRecord {
  const { spec } = releaseFor(application, instance);
  const service = spec.source.document as unknown as FullService;
  const component = service.components.find(({ name }) => name === instance.component);
  return {
    id: instance.request,
    launch_time: millisecondsOf(instance.startedAt ?? instance.launchedAt),
    ip: instance.presence?.ip,
    hostname: hostnameOf(application, instance.component, instance.index),
    bare_host: instance.presence?.host,
    state: containerState(application, instance),
    component_instance_name: instance.name,
    version: spec.version,
    resource: component?.resource,
    artifact: component?.artifact,
    privileged_container: component?.run_privileged_container ?? false,
    endpoints: Object.fromEntries(endpointsOf(application, instance).map(({ name, url }) => [name, url])),
  };
}

export const containersOf = (application: Application, component: string): ContainerRecord[] =>
  application.instances
    .filter((instance) => instance.component === component && isLiveInstance(instance))
    .sort((a, b) => a.index - b.index)
    .map((instance) => containerRecordOf(application, instance));

function componentRecordOf(application: Application, component: FullComponent): ComponentRecord {
  const slots = slotsOf(application).filter((slot) => slot.component.name === component.name);
  const containers = containersOf(application, component.name);
  const isStable = isActive(application)
    ? slots.every(isSettledSlot) && containers.length <= slots.length
    : containers.length === 0;
  return {
    quicklinks: [],
    run_privileged_container: false,
    ...component,
    state: isStable ? 'STABLE' : 'FLEXING',
    containers,
  };
}

/** What a list shows of a service. `now` is in milliseconds. */
export function serviceSummaryOf(application: Application, now: number): ServiceSummary {
  const { spec, expiresAt } = application;
  const left = expiresAt && Math.max(Math.ceil((millisecondsOf(expiresAt) - now) / 1000), 1);
  return {
    name: spec.name,
    id: application.uuid,
    version: spec.version,
    state: serviceStateOf(application),
    diagnostics: applicationDiagnostics(application) ?? undefined,
    launch_time: millisecondsOf(application.createdAt),
    lifetime: left || (application.lifetime ?? -1),
    number_of_running_containers: application.instances.filter(({ presence }) => presence).length,
  };
}

export function serviceRecordOf(application: Application, now: number): ServiceRecord {
  const service = savedService(application.spec);
  const links = (application.spec.source.notes?.quicklinks ?? {}) as Properties;
  return {
    configuration: { properties: {}, env: {}, files: [] },
    ...service,
    ...serviceSummaryOf(application, now),
    components: service.components.map((component) => componentRecordOf(application, component)),
    quicklinks: mapValues(links, (link) => fillTemplate(link, application)),
  };
}
