import { secondsAfter, type Timestamp } from '../values/time';
import type { Application, ApplicationEvent, Upgrade } from './application';
import { isFinishedInstance, type Instance } from './instance';

/** A new instance must stay up this long before the next is touched, even if it has no readiness check. */
const STEADY_SECONDS = 2;

const isBeingReplaced = ({ state, lastEnd }: Instance): boolean =>
  state === 'stopping' || (state === 'ended' && lastEnd?.outcome === 'retired');

const hasFailed = ({ state, lastEnd }: Instance): boolean =>
  state === 'ended' && lastEnd?.outcome === 'failed';

/** An elastic instance may wait for capacity for ever, so an upgrade does not wait for it. */
const isUnstartedElastic = ({ elastic, startedAt }: Instance): boolean => elastic && startedAt === null;

/** The instances that an upgrade has still to replace. Work that has finished is not done again. */
export function outdatedInstances({ instances, revision, upgrade }: Application): Instance[] {
  return instances.filter(
    (instance) =>
      instance.revision !== revision &&
      (!isFinishedInstance(instance) || (upgrade?.rollback && hasFailed(instance))),
  );
}

/**
 * The revision for a slot's next run. Until the upgrade replaces an instance, the instance restarts with its
 * old revision.
 */
export function revisionFor({ revision, upgrade }: Application, last: Instance | undefined): number {
  if (!upgrade || upgrade.rollback) return revision;
  if (!last) return upgrade.halted ? upgrade.from.revision : revision;
  return isBeingReplaced(last) ? revision : last.revision;
}

const deadlineOf = (instance: Instance, { readySeconds }: Upgrade): Timestamp =>
  secondsAfter(instance.startedAt ?? instance.launchedAt, readySeconds);

const steadyAt = (instance: Instance): Timestamp =>
  secondsAfter(instance.startedAt ?? instance.launchedAt, STEADY_SECONDS);

export const rolloutTimes = ({ upgrade, instances }: Application): Timestamp[] =>
  upgrade ? instances.flatMap((instance) => [deadlineOf(instance, upgrade), steadyAt(instance)]) : [];

/** Replaces one instance at a time, and goes on only when the last replacement is ready. */
export function rollOut(application: Application, now: Timestamp): ApplicationEvent[] {
  const { upgrade, instances, revision } = application;
  if (!upgrade || upgrade.halted) return [];
  const renewed = instances.filter((each) => each.revision === revision && !isUnstartedElastic(each));
  const outdated = outdatedInstances(application).filter((each) => !isBeingReplaced(each));
  const retire = ({ name }: Instance): ApplicationEvent => ({
    type: 'InstanceRetired',
    data: { name, reason: `Revision ${revision} replaces it.` },
  });

  if (upgrade.rollback) {
    const broken = outdated.filter(({ state }) => state !== 'ready');
    if (broken.length > 0) return broken.map(retire);
  } else {
    const reason = renewed.map((each) => whyHalt(each, upgrade, now)).find(Boolean);
    if (reason) return [{ type: 'ApplicationUpgradeHalted', data: { reason } }];
  }

  const isSteady = (each: Instance): boolean =>
    isFinishedInstance(each) || (each.state === 'ready' && steadyAt(each) <= now);
  if (instances.some(isBeingReplaced) || !renewed.every(isSteady)) return [];
  const next = outdated.find(({ name }) => upgrade.mode === 'rolling' || upgrade.approved.includes(name));
  if (next) return [retire(next)];
  return outdated.length === 0 && upgrade.autoFinish ? [{ type: 'ApplicationUpgraded', data: {} }] : [];
}

function whyHalt(instance: Instance, upgrade: Upgrade, now: Timestamp): string | undefined {
  if (hasFailed(instance)) return `${instance.name}: ${instance.lastEnd?.reason}`;
  return !instance.proven && instance.state !== 'ended' && deadlineOf(instance, upgrade) <= now
    ? `${instance.name} was not ready within ${upgrade.readySeconds} seconds.`
    : undefined;
}
