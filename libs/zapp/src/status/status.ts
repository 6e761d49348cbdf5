import {
  applicationDiagnostics,
  endpointsOf,
  hostnameOf,
  isActive,
  isFinishedSlot,
  isLiveInstance,
  millisecondsOf,
  slotsOf,
  type Application,
  type ApplicationStatus,
  type Slot,
  type Timestamp,
} from '@reprise/domain';
import type { Zapp } from '../descriptions/zapp';

/** Each of Zoe's statuses, with the states in which an application may have it. */
export const EXECUTION_STATUSES = {
  submitted: [],
  queued: ['accepted'],
  starting: ['starting', 'flexing', 'upgrading'],
  running: ['starting', 'ready', 'flexing', 'upgrading'],
  'cleaning up': ['stopping'],
  terminated: ['stopped', 'succeeded', 'failed'],
  error: ['failed'],
} satisfies Record<string, ApplicationStatus[]>;

export type ExecutionStatus = keyof typeof EXECUTION_STATUSES;

/** A service's id is its execution's, and then three digits for its place there. */
const PLACES = 1000;

export const executionOfService = (id: number): number => Math.floor(id / PLACES);

export const slotOfService = (application: Application, id: number): Slot | undefined =>
  slotsOf(application)[id % PLACES];

const seconds = (time: Timestamp | null): number | null =>
  time === null ? null : millisecondsOf(time) / 1000;

export function executionStatus(application: Application): ExecutionStatus {
  const slots = slotsOf(application);
  if (isActive(application)) {
    if (application.startedAt === null) return 'queued';
    const haveStarted = slots.every(
      ({ elastic, instance }) => elastic || instance?.startedAt || instance?.restarts,
    );
    return haveStarted ? 'running' : 'starting';
  }
  if (application.instances.some(isLiveInstance)) return 'cleaning up';
  // A monitor's exit terminates its execution, whatever the code.
  const exited = slots.some(
    (slot) => slot.component.monitor && isFinishedSlot(slot) && slot.instance?.lastEnd?.exitCode !== null,
  );
  return application.result?.outcome === 'failed' && !exited ? 'error' : 'terminated';
}

export interface ExecutionRecord {
  id: number;
  uuid: string;
  user_id: string;
  name: string;
  description: object;
  status: ExecutionStatus;
  error_message: string | null;
  size: number;
  services: number[];
  time_submit: number | null;
  time_start: number | null;
  time_end: number | null;
}

export const executionRecord = (application: Application): ExecutionRecord => ({
  id: application.number,
  uuid: application.uuid,
  user_id: application.username,
  name: application.spec.name,
  description: application.spec.source.document,
  status: executionStatus(application),
  error_message: application.result?.outcome === 'succeeded' ? null : applicationDiagnostics(application),
  size: application.spec.size,
  services: slotsOf(application).map((_, place) => application.number * PLACES + place),
  time_submit: seconds(application.createdAt),
  time_start: seconds(application.startedAt),
  time_end: seconds(application.endedAt),
});

function statusesOf({ instance }: Slot): [status: string, backend: string] {
  switch (instance?.state) {
    case undefined:
      return ['created', 'undefined'];
    case 'pending':
      return ['starting', 'undefined'];
    case 'running':
    case 'ready':
      return ['active', 'started'];
    case 'stopping':
      return ['terminating', 'started'];
    case 'ended':
      if (instance.lastEnd?.outcome !== 'failed') return ['inactive', 'destroyed'];
      return ['error', instance.lastEnd.outOfMemory ? 'oom-killed' : 'dead'];
  }
}

export function serviceRecord(application: Application, slot: Slot, id: number): object {
  const { instance, component } = slot;
  const [status, backend] = statusesOf(slot);
  const zapp = application.spec.source.document as unknown as Zapp;
  return {
    id,
    name: slot.name,
    execution_id: application.number,
    service_group: component.name,
    description: zapp.services.find(({ name }) => name === component.name),
    essential: !slot.elastic,
    status,
    error_message: status === 'error' ? instance?.lastEnd?.reason : null,
    backend_status: backend,
    backend_id: instance?.container ?? null,
    backend_host: instance?.presence?.host ?? null,
    ip_address: instance?.presence?.ip ?? null,
    dns_name: hostnameOf(application, component.name, slot.index),
    restart_count: instance?.restarts ?? 0,
  };
}

/** The third member is the path on Zoe's reverse proxy. There is none here. */
export const executionEndpoints = (
  application: Application,
): [name: string, url: string, proxyPath: null][] =>
  slotsOf(application)
    .flatMap(({ instance }) => (instance ? endpointsOf(application, instance) : []))
    .map(({ name, url }) => [name, url, null]);

/** The names of one service's instances, or with `all` of every one. Undefined if there is no such service. */
export function dnsNames(application: Application, group: string): string[] | undefined {
  const slots = slotsOf(application).filter(({ component }) => group === 'all' || component.name === group);
  if (slots.length === 0) return undefined;
  return slots.flatMap(({ component, index }) => hostnameOf(application, component.name, index) ?? []);
}
