import { sameJson } from '../values/json';
import { invalid, notFound, Refusal, type Decision } from '../values/refusal';
import type {
  Application,
  ApplicationEvent,
  ComponentCount,
  NewApplication,
  UpgradePlan,
} from './application';
import { checkInstances, checkLifetime, componentField } from './check';
import { outdatedInstances } from './rollout';
import type { ApplicationSpec, ComponentSpec } from './spec';
import { isActive, slotsOf } from './status';

type ApplicationDecision = Decision<ApplicationEvent>;

export interface FlexChange {
  component: string;
  /** The new total, or with `relative` what to add to it. Elastic instances come and go first. */
  count: number;
  relative?: boolean;
}

/** `namesake` is the user's other application of this name and format, if there is one. */
export function launchApplication(
  launch: NewApplication,
  namesake: Application | undefined,
): ApplicationDecision {
  const { name, uniqueName } = launch.spec;
  if (uniqueName && namesake)
    return invalid('name', `you already have an application called ${JSON.stringify(name)}`);
  return [{ type: 'ApplicationCreated', data: launch }];
}

/** An application that is being destroyed counts as gone, for every command but `destroyApplication`. */
export const checkNotDestroyed = ({ desired, uuid }: Application): Refusal | undefined =>
  desired === 'destroyed' ? notFound(`The application ${uuid}`) : undefined;

export const stopApplication = ({ desired, result }: Application): ApplicationEvent[] =>
  desired === 'running' && !result ? [{ type: 'ApplicationStopRequested', data: {} }] : [];

export const startApplication = (application: Application): ApplicationEvent[] =>
  isActive(application) ? [] : [{ type: 'ApplicationStartRequested', data: {} }];

export const destroyApplication = ({ desired }: Application): ApplicationEvent[] =>
  desired === 'destroyed' ? [] : [{ type: 'ApplicationDestroyRequested', data: {} }];

export const setLifetime = (seconds: number | null): ApplicationDecision =>
  checkLifetime(seconds) ?? [{ type: 'ApplicationLifetimeSet', data: { seconds } }];

const countOf = ({ name, essential, elastic, removed = [] }: ComponentSpec): ComponentCount => ({
  component: name,
  essential,
  elastic,
  removed,
});

export function flexApplication(
  application: Application,
  changes: FlexChange[],
  remove: string[] = [],
): ApplicationDecision {
  const { spec } = application;
  const components = spec.components.map((component) => ({ ...component }));
  const slots = slotsOf({ ...application, spec: { ...spec, components } });
  for (const name of new Set(remove)) {
    const slot = slots.find((each) => each.name === name);
    if (!slot) return notFound(`The instance ${JSON.stringify(name)}`);
    slot.component[slot.elastic ? 'elastic' : 'essential']--;
    slot.component.removed = [...(slot.component.removed ?? []), slot.index];
  }
  for (const { component: name, count, relative } of changes) {
    const component = components.find((each) => each.name === name);
    if (!component) return notFound(`The component ${JSON.stringify(name)}`);
    const total = relative ? Math.max(component.essential + component.elastic + count, 0) : count;
    if (!Number.isInteger(total) || total < 0)
      return invalid(
        componentField(name),
        `its number of instances must be a whole number of at least 0, but is ${count}`,
      );
    const stretches = component.elastic > 0 || component.stretches;
    component.essential = stretches ? Math.min(component.essential, total) : total;
    component.elastic = total - component.essential;
  }
  return (
    checkInstances({ ...spec, components }) ??
    components
      .map(countOf)
      .filter((count, place) => !sameJson(count, countOf(spec.components[place] as ComponentSpec)))
      .map((data) => ({ type: 'ApplicationFlexed', data }))
  );
}

/** An upgrade cannot change what the scheduler has reserved capacity for, or placed the application by. */
const FIXED_IN_APPLICATION = ['name', 'partitions', 'requiredPartitions', 'oneHost', 'separator'] as const;
const FIXED_IN_COMPONENT = ['resources', 'dependencies'] as const;

export function upgradeApplication(
  application: Application,
  next: { spec: ApplicationSpec; secrets: string | null },
  plan: UpgradePlan,
): ApplicationDecision {
  if (application.upgrade) return invalid('state', 'an upgrade is under way: finish or cancel it first');
  const spec = withPresentCounts(application.spec, next.spec);
  if (spec instanceof Refusal) return spec;
  const release = { revision: application.revisions + 1, spec, secrets: next.secrets };
  return isActive(application)
    ? [{ type: 'ApplicationUpgradeBegun', data: { release, plan } }]
    : [{ type: 'ApplicationRevised', data: release }];
}

function withPresentCounts(present: ApplicationSpec, next: ApplicationSpec): ApplicationSpec | Refusal {
  const frozen = (field: string): Refusal => invalid(field, 'cannot be changed by an upgrade');
  const changed = FIXED_IN_APPLICATION.find((key) => !sameJson(present[key], next[key]));
  if (changed) return frozen(changed);
  const gone = present.components.find(({ name }) => !next.components.some((each) => each.name === name));
  if (gone) return invalid(componentField(gone.name), 'cannot be removed by an upgrade');

  const components: ComponentSpec[] = [];
  for (const component of next.components) {
    const field = componentField(component.name);
    const old = present.components.find(({ name }) => name === component.name);
    if (!old) return invalid(field, 'cannot be added by an upgrade');
    const key = FIXED_IN_COMPONENT.find((each) => !sameJson(old[each], component[each]));
    if (key) return frozen(`${field}.${key}`);
    const { essential, elastic, removed, stretches } = old;
    components.push({ ...component, essential, elastic, removed, stretches });
  }
  return { ...next, components };
}

export interface Steering {
  action: 'approve' | 'finish' | 'cancel';
  instances?: string[];
  components?: string[];
}

export function steerUpgrade(
  application: Application,
  { action, instances = [], components = [] }: Steering,
): ApplicationDecision {
  const { upgrade, spec } = application;
  if (!upgrade) return invalid('state', 'no upgrade is under way');
  if (action === 'cancel') return upgrade.rollback ? [] : [{ type: 'ApplicationUpgradeCancelled', data: {} }];
  if (action === 'finish') {
    const left = outdatedInstances(application).map(({ name }) => name);
    return left.length > 0
      ? invalid('state', `the upgrade cannot finish, because it has not replaced ${left.join(', ')}`)
      : [{ type: 'ApplicationUpgradeConfirmed', data: {} }];
  }
  const slots = slotsOf(application);
  const component = components.find((name) => !spec.components.some((each) => each.name === name));
  if (component !== undefined) return notFound(`The component ${JSON.stringify(component)}`);
  const instance = instances.find((name) => !slots.some((slot) => slot.name === name));
  if (instance !== undefined) return notFound(`The instance ${JSON.stringify(instance)}`);
  const chosen = slots.filter(
    (slot) => instances.includes(slot.name) || components.includes(slot.component.name),
  );
  return [{ type: 'ApplicationUpgradeApproved', data: { instances: chosen.map(({ name }) => name) } }];
}
