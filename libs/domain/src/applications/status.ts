import type { PortProtocol } from '../containers/hosting';
import { NO_RESOURCES, plusResources, type Resources } from '../containers/run-spec';
import type { Application, Release } from './application';
import { isFinishedInstance, isLiveInstance, type Instance } from './instance';
import { fillPlaceholders } from './placeholders';
import { indexesOf, instanceName, type ComponentSpec, type Template } from './spec';

/** One of the instances that a component should have, and its latest run if it has had one. */
export interface Slot {
  name: string;
  component: ComponentSpec;
  index: number;
  elastic: boolean;
  instance: Instance | undefined;
}

export function slotsOf({ spec, instances }: Pick<Application, 'spec' | 'instances'>): Slot[] {
  const byName = new Map(instances.map((instance) => [instance.name, instance]));
  return spec.components.flatMap((component) =>
    indexesOf(component).map((index, place) => {
      const name = instanceName(spec, component.name, index);
      return { name, component, index, elastic: place >= component.essential, instance: byName.get(name) };
    }),
  );
}

export const isFinishedSlot = ({ instance }: Slot): boolean => !!instance && isFinishedInstance(instance);

/** The slot's instance is ready or has finished, so instances that depend on it need not wait. */
export const isSettledSlot = (slot: Slot): boolean =>
  slot.instance?.state === 'ready' || isFinishedSlot(slot);

/** Whether the application's instances are to be kept running. */
export const isActive = ({ desired, result }: Application): boolean => desired === 'running' && !result;

/** The resources that each essential instance needs, leaving out those that have finished. */
export const memberNeedsOf = (application: Pick<Application, 'spec' | 'instances'>): Resources[] =>
  slotsOf(application)
    .filter((slot) => !slot.elastic && !isFinishedSlot(slot))
    .map(({ component: { resources } }) => ({ ...resources, ram: Math.ceil(resources.ram) }));

export const reservationOf = (application: Pick<Application, 'spec' | 'instances'>): Resources =>
  memberNeedsOf(application).reduce(plusResources, NO_RESOURCES);

/** What the scheduler goes by. An application that is stopping needs nothing, and one that has stopped is unknown. */
export function groupNeedsOf(application: Application): {
  reservation?: Resources;
  memberNeeds?: Resources[];
} {
  if (isActive(application))
    return { reservation: reservationOf(application), memberNeeds: memberNeedsOf(application) };
  return application.instances.some(({ state }) => state !== 'ended') ? { reservation: NO_RESOURCES } : {};
}

/** The states in which the orchestrator has work to do. */
export const BUSY_APPLICATION_STATES = [
  /** No instance has started yet. */
  'accepted',
  /** Some essential instance is not ready. */
  'starting',
  'ready',
  'flexing',
  'upgrading',
  /** It was stopped or has a result, and instances are still running. */
  'stopping',
  'destroying',
] as const;

export const RESTING_APPLICATION_STATES = ['stopped', 'succeeded', 'failed'] as const;

export type ApplicationStatus =
  (typeof BUSY_APPLICATION_STATES)[number] | (typeof RESTING_APPLICATION_STATES)[number] | 'destroyed';

export function applicationStatus(application: Application): ApplicationStatus {
  if (application.desired === 'destroyed') return application.deleted ? 'destroyed' : 'destroying';
  if (!isActive(application))
    return application.instances.some(isLiveInstance)
      ? 'stopping'
      : (application.result?.outcome ?? 'stopped');
  if (application.upgrade) return 'upgrading';
  if (application.flexing) return 'flexing';
  if (slotsOf(application).every((slot) => slot.elastic || isSettledSlot(slot))) return 'ready';
  return application.startedAt === null ? 'accepted' : 'starting';
}

/** What has gone wrong, or why it ended, in a sentence. */
export function applicationDiagnostics({ result, upgrade, instances }: Application): string | null {
  if (result) return result.reason;
  if (upgrade?.halted) return `The upgrade has halted. ${upgrade.halted}`;
  const failing = instances.find(({ state, lastEnd }) => state !== 'ready' && lastEnd?.outcome === 'failed');
  return failing?.lastEnd ? `${failing.name}: ${failing.lastEnd.reason}` : null;
}

/** The version that an instance runs. */
export const releaseFor = (application: Application, { revision }: Instance): Release =>
  application.upgrade?.from.revision === revision ? application.upgrade.from : application;

export const componentOf = (application: Application, instance: Instance): ComponentSpec | undefined =>
  releaseFor(application, instance).spec.components.find(({ name }) => name === instance.component);

/** Fills in a template. Without an instance, only what belongs to the whole application is known. */
export function fillTemplate(
  template: Template,
  application: Application,
  instance?: Pick<Instance, 'name' | 'index'> & { request?: string; address?: string },
): string {
  const values = new Map([
    ['application', application.uuid],
    ['number', String(application.number)],
    ['user', application.username],
    ['instance', instance?.name],
    ['index', instance && String(instance.index)],
    ['request', instance?.request],
    ['address', instance?.address],
  ]);
  return fillPlaceholders(template, ([what = '', component, index]) => {
    if (component === undefined) return values.get(what);
    const name = instanceName(application.spec, component, Number(index));
    const ip = what === 'ip' && application.instances.find((each) => each.name === name)?.presence?.ip;
    return ip || hostnameOf(application, component, Number(index));
  });
}

/** The name at which the application's other instances find this one. */
export function hostnameOf(application: Application, component: string, index: number): string | undefined {
  const { spec } = application;
  const template = spec.components.find(({ name }) => name === component)?.hostname;
  // A host name that named another instance's could go round in a circle.
  if (template === undefined || /@reprise\.(ip|host)\./.test(template)) return undefined;
  return fillTemplate(template, application, { name: instanceName(spec, component, index), index });
}

export interface InstanceEndpoint {
  name: string;
  port: number;
  protocol: PortProtocol;
  /** `host:port` */
  address: string;
  url: string;
}

/** An instance's published ports. It has none unless it is running. */
export function endpointsOf(application: Application, instance: Instance): InstanceEndpoint[] {
  return (componentOf(application, instance)?.ports ?? []).flatMap(({ name, port, protocol, url }) => {
    const found = instance.presence?.ports.find((each) => each.port === port && each.protocol === protocol);
    return found ? { name, ...found, url: fillTemplate(url, application, { ...instance, ...found }) } : [];
  });
}
