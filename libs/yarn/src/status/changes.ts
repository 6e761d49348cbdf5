import { componentField, invalid, sameJson, type Application, type UpgradePlan } from '@reprise/domain';
import type { ServiceUpdate } from '../definitions/read';
import type { Component, Service, ServiceState } from '../definitions/service';
import { savedService } from './status';

/** One of the things that a PUT of a service can ask for. */
export type ServiceChange =
  | { kind: 'stop' | 'start' | 'finish-upgrade' | 'cancel-upgrade' }
  | { kind: 'lifetime'; seconds: number | null }
  | { kind: 'flex'; changes: { component: string; count: number; relative: boolean }[]; remove: string[] }
  | { kind: 'upgrade'; plan: Partial<UpgradePlan> };

const UPGRADES: Partial<Record<ServiceState, Partial<UpgradePlan>>> = {
  UPGRADING: { mode: 'manual', autoFinish: false },
  UPGRADING_AUTO_FINALIZE: { mode: 'manual', autoFinish: true },
  EXPRESS_UPGRADING: {},
};

/** Whether `saved` already has every value in `given`. A client may send back what it has read, or a part of it. */
function isPartOf(given: unknown, saved: unknown): boolean {
  if (typeof given !== 'object' || given === null) return sameJson(given, saved) || (!given && !saved);
  const others = (saved ?? {}) as Record<string, unknown>;
  const matches = Array.isArray(given)
    ? (item: unknown): boolean => Object.values(others).some((other) => isPartOf(item, other))
    : (item: unknown, key: string): boolean => isPartOf(item, others[key]);
  return Object.entries(given).every(([key, item]) => matches(item, key));
}

function refuseEdits(given: object, saved: object, field: string): void {
  const members: [string, unknown][] = Object.entries(given);
  const [key] = members.find(([name, value]) => !isPartOf({ [name]: value }, saved)) ?? [];
  if (key)
    throw invalid(
      field + key,
      'can be changed only by an upgrade: send the whole service with a new version',
    );
}

function flexOf(components: Component[], saved: Service, relative: boolean): ServiceChange[] {
  const flex = { kind: 'flex', changes: [], remove: [] } as Extract<ServiceChange, { kind: 'flex' }>;
  for (const {
    number_of_containers: count,
    decommissioned_instances: decommissioned = [],
    ...rest
  } of components) {
    const field = componentField(rest.name);
    const present = saved.components.find(({ name }) => name === rest.name);
    if (!present) throw invalid(field, `is not a component of ${saved.name}`);
    refuseEdits(rest, present, `${field}.`);
    // An instance may be given by its host name.
    const names = decommissioned.map((name) => name.replace(/\..*/s, ''));
    flex.remove.push(...names.filter((name) => !present.decommissioned_instances?.includes(name)));
    if (count === undefined || count === present.number_of_containers) continue;
    if (count < 0 && !relative)
      throw invalid(`${field}.number_of_containers`, 'can be negative only with the state FLEX');
    flex.changes.push({ component: rest.name, count, relative: count < 0 });
  }
  return flex.changes.length + flex.remove.length > 0 ? [flex] : [];
}

/** The changes that a PUT asks for, in the order in which to apply them. */
export function changesOf(update: ServiceUpdate, application: Application): ServiceChange[] {
  const saved = savedService(application.spec);
  const { state, lifetime, components = [], quicklinks: _resolved, ...rest } = update;
  if (rest.name !== undefined && rest.name !== saved.name)
    throw invalid('name', `must be ${saved.name}, as in the path`);
  if (state === 'CANCEL_UPGRADING') return [{ kind: 'cancel-upgrade' }];

  const isNewVersion = rest.version !== undefined && rest.version !== saved.version;
  const plan = (state && UPGRADES[state]) ?? (isNewVersion ? {} : undefined);
  if (plan && !isNewVersion)
    throw invalid('version', `must differ from the present one, ${saved.version}, for an upgrade`);
  if (!plan) refuseEdits(rest, saved, '');

  const changes: ServiceChange[] = plan
    ? [{ kind: 'upgrade', plan }]
    : flexOf(components, saved, state === 'FLEX');
  // A new version's lifetime is part of its definition, and does not start the clock again.
  if (lifetime !== undefined && !plan)
    changes.push({ kind: 'lifetime', seconds: lifetime < 0 ? null : lifetime });
  if (state === 'STOPPED') changes.push({ kind: 'stop' });
  if (state === 'STARTED')
    changes.push({ kind: application.upgrade?.mode === 'manual' ? 'finish-upgrade' : 'start' });
  return changes;
}
