import type { Fact, Owned, Recorded, Stamped } from '../events/envelope';
import { uuidOf } from '../values/ids';
import { secondsAfter, type Timestamp } from '../values/time';
import { evolveInstances, type Instance, type InstanceEvent } from './instance';
import type { ApplicationSpec } from './spec';

/** One version of an application. */
export interface Release {
  /** From 1. Each upgrade takes the next. */
  revision: number;
  spec: ApplicationSpec;
  /** A keyed hash, under which its secrets are kept outside the log. */
  secrets: string | null;
}

export interface UpgradePlan {
  /** `rolling` replaces every instance, one at a time. `manual` replaces those that the user names. */
  mode: 'rolling' | 'manual';
  /** Whether it is over once every instance is replaced, or waits for the user to say so. */
  autoFinish: boolean;
  /** It halts if a new instance is not ready this long after it has started. */
  readySeconds: number;
}

export interface Upgrade extends UpgradePlan {
  /** What the instances that have not been replaced yet run. */
  from: Release;
  /** In `manual` mode, the instances that may be replaced. */
  approved: string[];
  /** Why the upgrade replaces no more instances. */
  halted: string | null;
  /** This upgrade undoes one that was cancelled. */
  rollback: boolean;
}

export interface ApplicationResult {
  outcome: 'succeeded' | 'failed';
  reason: string;
}

/** Its `Release` is the one that it runs, or is being upgraded to. Flexing changes the counts in `spec`. */
interface ApplicationState extends Owned, Release {
  /** 1, 2, 3 and so on across the cluster. `applicationUuid` turns it into the UUID. */
  number: number;
  username: string;
  /** The id of the command that launched it. */
  origin: string;
  /** What its user wants. Once this is `destroyed`, front doors treat it as gone and its name is free. */
  desired: 'running' | 'stopped' | 'destroyed';
  /** Set when it has ended by itself, until it is started again. */
  result: ApplicationResult | null;
  upgrade: Upgrade | null;
  /** The highest revision that it has had. */
  revisions: number;
  /** Those that have ended stay, for their logs, until it is started again or flexed down. */
  instances: Instance[];
  launches: number;
  /** The latest failures, which count against their components' limits. */
  failures: { component: string; at: Timestamp }[];
  /** Its counts have changed since it was last ready. */
  flexing: boolean;
  /** When its first instance started, and when it was stopped or ended. Starting it again clears both. */
  startedAt: Timestamp | null;
  endedAt: Timestamp | null;
  /** In seconds. It begins to count when `expiresAt` is set. */
  lifetime: number | null;
  expiresAt: Timestamp | null;
}

export type Application = Stamped<ApplicationState>;

export interface ComponentCount {
  component: string;
  essential: number;
  elastic: number;
  removed: number[];
}

export type NewApplication = Pick<
  ApplicationState,
  'user' | 'username' | 'number' | 'origin' | 'spec' | 'secrets'
> & { start: boolean };

export type ApplicationEvent =
  | Fact<'ApplicationCreated', NewApplication>
  | Fact<'ApplicationFlexed', ComponentCount>
  | Fact<'ApplicationStopRequested'>
  | Fact<'ApplicationStartRequested'>
  | Fact<'ApplicationLifetimeSet', { seconds: number | null }>
  | Fact<'ApplicationDestroyRequested'>
  /** A new version for an application that is not running. */
  | Fact<'ApplicationRevised', Release>
  | Fact<'ApplicationUpgradeBegun', { release: Release; plan: UpgradePlan }>
  /** This, and the next, also let a halted upgrade try to go on. */
  | Fact<'ApplicationUpgradeApproved', { instances: string[] }>
  | Fact<'ApplicationUpgradeConfirmed'>
  | Fact<'ApplicationUpgradeCancelled'>
  | Fact<'ApplicationUpgradeHalted', { reason: string }>
  | Fact<'ApplicationUpgraded'>
  /** Every essential instance is ready, after a flex. */
  | Fact<'ApplicationSettled'>
  | Fact<'ApplicationFinished', ApplicationResult>
  | Fact<'ApplicationExpired'>
  | Fact<'ApplicationDestroyed'>
  | InstanceEvent;

/** No failure limit can be higher than this. */
export const MAX_REMEMBERED_FAILURES = 1000;

/** An application's UUID spells its number, so either finds it with no index. */
export const applicationUuid = (cluster: string, number: number): string =>
  uuidOf(cluster, 'application', String(number).padStart(15, '0'));

export const releaseOf = ({ revision, spec, secrets }: Release): Release => ({ revision, spec, secrets });

const FRESH = { result: null, upgrade: null, flexing: false, startedAt: null, endedAt: null };

export function evolveApplication(state: Application, event: Recorded<ApplicationEvent>): ApplicationState {
  const upgrading = (changes: Partial<Upgrade>): ApplicationState => ({
    ...state,
    upgrade: state.upgrade && { ...state.upgrade, ...changes },
  });
  switch (event.type) {
    case 'ApplicationCreated': {
      const { start, ...creation } = event.data;
      return {
        ...creation,
        ...FRESH,
        deleted: false,
        desired: start ? 'running' : 'stopped',
        revision: 1,
        revisions: 1,
        instances: [],
        launches: 0,
        failures: [],
        lifetime: creation.spec.lifetime,
        expiresAt: null,
      };
    }
    case 'ApplicationFlexed': {
      const { upgrade } = state;
      return {
        ...flexed(state, event.data),
        flexing: state.startedAt !== null,
        upgrade: upgrade && { ...upgrade, from: flexed(upgrade.from, event.data) },
      };
    }
    case 'ApplicationStopRequested':
      return { ...stopped(state, event.time), desired: 'stopped' };
    case 'ApplicationStartRequested':
      return { ...state, ...FRESH, desired: 'running', failures: [], instances: stillStopping(state) };
    case 'ApplicationLifetimeSet': {
      const { seconds } = event.data;
      return {
        ...state,
        lifetime: seconds,
        expiresAt: seconds === null ? null : secondsAfter(event.time, seconds),
      };
    }
    case 'ApplicationDestroyRequested':
    case 'ApplicationExpired':
      return { ...stopped(state, event.time), desired: 'destroyed' };
    case 'ApplicationRevised':
      return { ...state, ...event.data, revisions: event.data.revision };
    case 'ApplicationUpgradeBegun': {
      const { release, plan } = event.data;
      const upgrade = { ...plan, from: releaseOf(state), approved: [], halted: null, rollback: false };
      return { ...state, ...release, revisions: release.revision, upgrade };
    }
    case 'ApplicationUpgradeApproved':
      return upgrading({
        halted: null,
        approved: [...(state.upgrade?.approved ?? []), ...event.data.instances],
      });
    case 'ApplicationUpgradeConfirmed':
      return upgrading({ halted: null, autoFinish: true });
    case 'ApplicationUpgradeCancelled':
      return {
        ...upgrading({
          from: releaseOf(state),
          mode: 'rolling',
          autoFinish: true,
          halted: null,
          rollback: true,
        }),
        ...state.upgrade?.from,
      };
    case 'ApplicationUpgradeHalted':
      return upgrading({ halted: event.data.reason });
    case 'ApplicationUpgraded':
      return { ...state, upgrade: null };
    case 'ApplicationSettled':
      return { ...state, flexing: false };
    case 'ApplicationFinished':
      return { ...stopped(state, event.time), result: event.data };
    case 'ApplicationDestroyed':
      return { ...state, deleted: true };
    default:
      return {
        ...state,
        ...afterInstanceEvent(state, event),
        instances: evolveInstances(state.instances, event),
      };
  }
}

function flexed<R extends Release>(release: R, { component, ...counts }: ComponentCount): R {
  const components = release.spec.components.map((each) =>
    each.name === component ? { ...each, ...counts, stretches: each.stretches || each.elastic > 0 } : each,
  );
  return { ...release, spec: { ...release.spec, components } };
}

/** An upgrade that was not finished is given up, so that the next start runs the version that worked. */
function stopped(state: Application, time: Timestamp): ApplicationState {
  const release = state.upgrade && !state.upgrade.rollback ? state.upgrade.from : undefined;
  return { ...state, ...release, upgrade: null, flexing: false, endedAt: state.endedAt ?? time };
}

/** A start that follows a stop closely may find instances of the last run, which have to end first. */
const stillStopping = ({ instances }: Application): Instance[] =>
  instances.flatMap((instance) => (instance.state === 'ended' ? [] : { ...instance, state: 'stopping' }));

/** What an event about one instance means for the whole application. */
function afterInstanceEvent(state: Application, event: Recorded<InstanceEvent>): Partial<ApplicationState> {
  switch (event.type) {
    case 'InstanceLaunched':
      return { launches: event.data.serial };
    case 'InstanceSighted':
      return started(state, event.time);
    case 'InstanceEnded': {
      const { name, outcome, exitCode } = event.data;
      const instance = state.instances.find((each) => each.name === name);
      const counts = instance && outcome === 'failed' && !isOnTrial(state, instance);
      const failures = counts
        ? [...state.failures, { component: instance.component, at: event.time }]
        : state.failures;
      // A short run can be over before it is sighted.
      const ran = exitCode !== null && outcome !== 'retired';
      return {
        ...(ran && started(state, event.time)),
        failures: failures.slice(-MAX_REMEMBERED_FAILURES - 1),
      };
    }
    default:
      return {};
  }
}

function started(
  { startedAt, lifetime, expiresAt }: Application,
  time: Timestamp,
): Partial<ApplicationState> {
  const expiry = lifetime === null ? null : secondsAfter(time, lifetime);
  return { startedAt: startedAt ?? time, expiresAt: expiresAt ?? expiry };
}

/**
 * Whether an instance runs the new version of an unfinished upgrade. Its failures halt the upgrade, not the
 * application.
 */
export const isOnTrial = ({ upgrade, revision }: Application, instance: Instance): boolean =>
  upgrade !== null && (instance.revision === revision) !== upgrade.rollback;
