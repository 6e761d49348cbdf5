import { NO_RESOURCES } from '../containers/run-spec';
import { isWithdrawn } from '../requests/request';
import type { Timestamp } from '../values/time';
import type { Application, ApplicationEvent } from './application';
import { isLiveInstance, type Instance } from './instance';
import { observe, type Observed } from './observation';
import { revisionFor, rollOut, rolloutTimes } from './rollout';
import { isActive, isSettledSlot, reservationOf, slotsOf, type Slot } from './status';
import { unhealthyTimes, resultOf } from './result';

type Rule = (application: Application, observed: Observed) => ApplicationEvent[];

/**
 * The next events that bring an application closer to what its user wants. Record them and call this again,
 * until there are none. The answer depends on state alone, so any copy of the orchestrator can carry on.
 */
export function reconcile(application: Application, observed: Observed): ApplicationEvent[] {
  if (application.deleted) return [];
  const rules: Rule[] = isActive(application)
    ? [observe, expire, removeSurplus, finish, (each, { now }) => rollOut(each, now), launch, endFlex]
    : [observe, expire, stopInstances];
  for (const rule of rules) {
    const events = rule(application, observed);
    if (events.length > 0) return events;
  }
  return [];
}

const expire: Rule = ({ desired, expiresAt }, { now }) =>
  desired !== 'destroyed' && expiresAt !== null && expiresAt <= now
    ? [{ type: 'ApplicationExpired', data: {} }]
    : [];

const retire = ({ name, state }: Instance, reason: string): ApplicationEvent[] =>
  state === 'stopping' ? [] : [{ type: 'InstanceRetired', data: { name, reason } }];

const stopInstances: Rule = ({ instances, desired, result }) => {
  const live = instances.filter(isLiveInstance);
  if (live.length === 0) return desired === 'destroyed' ? [{ type: 'ApplicationDestroyed', data: {} }] : [];
  const reason = `The application ${desired === 'running' ? `has ${result?.outcome}` : `was ${desired}`}.`;
  return live.flatMap((instance) => retire(instance, reason));
};

/** Stops and then removes the instances that a flex has left without a slot. */
const removeSurplus: Rule = (application) => {
  const wanted = new Set(slotsOf(application).map(({ name }) => name));
  return application.instances
    .filter(({ name }) => !wanted.has(name))
    .flatMap((instance) =>
      isLiveInstance(instance)
        ? retire(instance, 'Its component was flexed down.')
        : [{ type: 'InstanceRemoved', data: { name: instance.name } }],
    );
};

const finish: Rule = (application, { now }) => {
  const result = resultOf(application, slotsOf(application), now);
  return result ? [{ type: 'ApplicationFinished', data: result }] : [];
};

const endFlex: Rule = (application) => {
  const slots = slotsOf(application);
  const settled =
    slots.every((slot) => slot.elastic || isSettledSlot(slot)) &&
    slots.filter(({ instance }) => instance).length === application.instances.length;
  return application.flexing && settled ? [{ type: 'ApplicationSettled', data: {} }] : [];
};

const launch: Rule = (application, observed) => {
  if (observed.waitsForOthers) return [];
  const slots = slotsOf(application);
  const essential = slots.filter(({ elastic }) => !elastic);
  const reservation = reservationOf(application);
  return slots
    .filter((slot) => isDue(slot, observed.now) && essential.every((other) => !blocks(other, slot)))
    .map(({ name, component, index, elastic, instance: last }, place) => {
      const serial = application.launches + place + 1;
      // A restart reserves no more than its last run did, so a flex that does not fit cannot block it.
      const reserve = elastic ? NO_RESOURCES : last && !last.elastic ? last.reserve : reservation;
      const run = { serial, request: observed.requestFor(serial), revision: revisionFor(application, last) };
      return {
        type: 'InstanceLaunched',
        data: { name, component: component.name, index, elastic, reserve, ...run },
      };
    });
};

function isDue({ instance }: Slot, now: Timestamp): boolean {
  if (!instance) return true;
  const end = instance.state === 'ended' && instance.lastEnd;
  return !!end && (end.outcome === 'retired' || (end.retryAt !== null && end.retryAt <= now));
}

/** Whether `slot` has to wait for the essential instance `other`. */
export function blocks(other: Slot, slot: Slot): boolean {
  if (slot.component.dependencies.includes(other.component.name) && !isSettledSlot(other)) return true;
  const { instance } = other;
  const hasBegun = instance && (instance.state !== 'pending' || instance.restarts > 0);
  return !hasBegun && (slot.elastic || other.component.startOrder < slot.component.startOrder);
}

/** A command for intake that makes an instance's request match the instance. Each is safe to repeat. */
export interface RequestAction {
  /** `withdraw` also takes the request's key if it is still free, so that a late `submit` makes nothing. */
  do: 'submit' | 'withdraw';
  instance: Instance;
}

export function requestActionsOf(
  { instances }: Application,
  { runs }: Pick<Observed, 'runs'>,
): RequestAction[] {
  return instances.filter(isLiveInstance).flatMap((instance): RequestAction[] => {
    const request = runs.get(instance.request)?.request;
    if (!request) return [{ do: instance.state === 'stopping' ? 'withdraw' : 'submit', instance }];
    const unwanted = instance.state === 'stopping' || request.status === 'Uncommitted';
    return unwanted && request.status !== 'Final' && !isWithdrawn(request)
      ? [{ do: 'withdraw', instance }]
      : [];
  });
}

/** When the passing of time alone may give the reconciler something to do. */
export function nextDeadline(application: Application, now: Timestamp): Timestamp | undefined {
  const times = [application.desired === 'destroyed' ? null : application.expiresAt];
  if (isActive(application)) {
    const slots = slotsOf(application);
    times.push(
      ...application.instances.map(({ state, lastEnd }) => (state === 'ended' && lastEnd?.retryAt) || null),
      ...slots.flatMap((slot) => unhealthyTimes(application, slot.component, [slot])),
      ...rolloutTimes(application),
    );
  }
  return times.filter((time): time is Timestamp => time !== null && time > now).sort()[0];
}
