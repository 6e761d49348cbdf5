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
import type { Endpoint, ExecutionRecord, ExecutionStatus, ServiceRecord } from './records';

/** Each of Zoe's statuses, with the states in which an application may have it. */
export const STATES_BY_STATUS: Record<ExecutionStatus, ApplicationStatus[]> = {
  submitted: [],
  queued: ['accepted'],
  starting: ['starting', 'flexing', 'upgrading'],
  running: ['starting', 'ready', 'flexing', 'upgrading'],
  'cleaning up': ['stopping'],
  terminated: ['stopped', 'succeeded', 'failed'],
  error: ['failed'],
};

/** A service's id is its execution's id, followed by three digits for the index of its slot. */
const IDS_PER_EXECUTION = 1000;

export const executionOfService = (id: number): number => Math.floor(id / IDS_PER_EXECUTION);

export const slotOfService = (application: Application, id: number): Slot | undefined =>
  slotsOf(application)[id % IDS_PER_EXECUTION];

const seconds = (time: Timestamp | null): number | null =>
  time === null ? null : millisecondsOf(time) / 1000;

function executionStatusOf(application: Application): ExecutionStatus {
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

const zappOf = ({ spec }: Application): Zapp => spec.source.document as unknown as Zapp;

export const executionRecordOf = (application: Application): ExecutionRecord => ({
  id: application.number,
  uuid: application.uuid,
  user_id: application.username,
  name: application.spec.name,
  description: zappOf(application),
  status: executionStatusOf(application),
  error_message: application.result?.outcome === 'succeeded' ? null : applicationDiagnostics(application),
  size: application.spec.size,
  services: slotsOf(application).map((_, index) => application.number * IDS_PER_EXECUTION + index),
  time_submit: seconds(application.createdAt),
  time_start: seconds(application.startedAt),
  time_end: seconds(application.endedAt),
});

function statusesOf({ instance }: Slot): [ServiceRecord['status'], ServiceRecord['backend_status']] {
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

export function serviceRecordOf(application: Application, slot: Slot, id: number): ServiceRecord {
  const { instance, component } = slot;
  const [status, backend] = statusesOf(slot);
  return {
    id,
    name: slot.name,
    execution_id: application.number,
    service_group: component.name,
    description: zappOf(application).services.find(({ name }) => name === component.name),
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

export const executionEndpoints = (application: Application): Endpoint[] =>
  slotsOf(application)
    .flatMap(({ instance }) => (instance ? endpointsOf(application, instance) : []))
    .map(({ name, url }) => [name, url, null]);

/** The names of one service's instances, or of all instances if `group` is `all`. Undefined if there is no such service. */
export function dnsNames(application: Application, group: string): string[] | undefined {
  const slots = slotsOf(application).filter(({ component }) => group === 'all' || component.name === group);
  if (slots.length === 0) return undefined;
  return slots.flatMap(({ component, index }) => hostnameOf(application, component.name, index) ?? []);
}
