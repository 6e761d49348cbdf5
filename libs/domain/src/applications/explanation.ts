import type { Application } from './application';
import { blocks } from './reconciler';
import {
  applicationDiagnostics,
  applicationStatus,
  isActive,
  isSettledSlot,
  slotsOf,
  type Slot,
} from './status';

/** Why an application is as it is: its state, and a sentence for each instance that is not ready. */
export function explainApplication(application: Application): string[] {
  const slots = isActive(application) ? slotsOf(application) : [];
  return [
    `Its state is ${applicationStatus(application)}.`,
    applicationDiagnostics(application) ?? [],
    slots
      .filter((slot) => !isSettledSlot(slot))
      .map((slot) => `${slot.name} ${waitOf(application, slot, slots)}.`),
  ].flat();
}

function waitOf({ spec, instances }: Application, slot: Slot, slots: Slot[]): string {
  const { instance } = slot;
  if (instance?.state === 'running') return 'runs, but does not pass its readiness check';
  if (instance?.state === 'stopping') return 'is stopping';
  if (instance?.state === 'pending')
    return `waits for ${slot.elastic ? 'spare room' : 'an executor'}, as the request ${instance.request}`;
  if (instances.length === 0 && spec.after.length > 0)
    return `waits for the application ${spec.after.join(' and ')}`;
  const others = slots.filter((other) => !other.elastic && blocks(other, slot)).map(({ name }) => name);
  if (others.length > 0) return `waits for ${others.join(', ')}`;
  const retryAt = instance?.lastEnd?.retryAt;
  return retryAt ? `restarts at ${retryAt.slice(0, 19)}Z` : 'is about to be launched';
}
