import { secondsAfter, type Timestamp } from '../values/time';
import { isOnTrial, type Application, type ApplicationResult } from './application';
import type { Instance } from './instance';
import type { ComponentSpec } from './spec';
import { isFinishedSlot, type Slot } from './status';

/** Whether a running application has ended by itself, and how. */
export function resultOf(
  application: Application,
  slots: Slot[],
  now: Timestamp,
): ApplicationResult | undefined {
  const isDone = (slot: Slot): boolean =>
    isFinishedSlot(slot) && !isOnTrial(application, slot.instance as Instance);
  for (const component of application.spec.components) {
    const own = slots.filter((slot) => slot.component === component);
    const essential = own.filter(({ elastic }) => !elastic);
    const reason =
      refusal(application, own) ??
      tooManyFailures(application, component, own, now) ??
      failedHealthCheck(application, component, essential, now);
    if (reason) return { outcome: 'failed', reason };

    const done = essential.filter(isDone);
    const needed = component.monitor && (component.monitor === 'any' ? 1 : essential.length);
    if (needed && done.length >= needed) return resultFrom(done, `${component.name} has finished.`);
  }
  return slots.length > 0 && slots.every(isDone)
    ? resultFrom(slots, 'Every instance has finished.')
    : undefined;
}

const hasFailed = ({ instance }: Slot): boolean =>
  instance?.state === 'ended' && instance.lastEnd?.outcome === 'failed';

const endReason = ({ name, instance }: Slot): string => `${name}: ${instance?.lastEnd?.reason}`;

function resultFrom(finished: Slot[], reason: string): ApplicationResult {
  const failed = finished.find(hasFailed);
  return failed ? { outcome: 'failed', reason: endReason(failed) } : { outcome: 'succeeded', reason };
}

/** A component that intake refuses outright, say for its image, will not get better with retries. */
function refusal(application: Application, own: Slot[]): string | undefined {
  if (application.upgrade || own.some(({ instance }) => instance?.container || instance?.restarts))
    return undefined;
  const refused = own.find(hasFailed);
  return refused && endReason(refused);
}

function tooManyFailures(
  { failures }: Application,
  { name, restart: { limit, windowSeconds } }: ComponentSpec,
  own: Slot[],
  now: Timestamp,
): string | undefined {
  const recent = failures.filter(
    ({ component, at }) =>
      component === name && (windowSeconds === null || secondsAfter(at, windowSeconds) > now),
  );
  if (limit === null || recent.length <= limit) return undefined;
  const last = own.find(hasFailed);
  return `${name} has failed ${recent.length} times, and its limit is ${limit}.${last ? ` ${endReason(last)}` : ''}`;
}

/** When each instance that is not ready begins to count against its component's health. */
export function unhealthyTimes(
  { startedAt }: Application,
  { health }: ComponentSpec,
  own: Slot[],
): Timestamp[] {
  if (!health || startedAt === null) return [];
  const watchedFrom = secondsAfter(startedAt, health.initialDelaySeconds);
  return own.flatMap((slot) => {
    const since = !isFinishedSlot(slot) && slot.instance?.unreadySince;
    return since ? secondsAfter(since > watchedFrom ? since : watchedFrom, health.windowSeconds) : [];
  });
}

function failedHealthCheck(
  application: Application,
  component: ComponentSpec,
  essential: Slot[],
  now: Timestamp,
): string | undefined {
  const { name, health } = component;
  const ill = unhealthyTimes(application, component, essential).filter((time) => time <= now).length;
  return health && !application.upgrade && (essential.length - ill) * 100 < health.percent * essential.length
    ? `Less than ${health.percent}% of ${name} has been ready for ${health.windowSeconds} seconds.`
    : undefined;
}
