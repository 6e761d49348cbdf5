import type { LogEvent } from '../events/catalog';
import type { Emitter } from '../events/emitters';
import type { ApplicationEvent } from './application';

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

/** Applications of this name, whoever owns them. */
export const applicationNameKey = (name: string): string => `application/${name}`;

export const applicationKeys = (event: LogEvent): string[] =>
  event.type === 'ApplicationCreated' ? [applicationNameKey(event.data.spec.name)] : [];
