import type { UserLimits } from '../accounts/user';
import type { Application } from '../applications/application';
import { componentField } from '../applications/check';
import { reservationOf } from '../applications/status';
import { RESOURCE_NAMES, type Resources } from '../containers/run-spec';
import type { RequestAttributes } from '../requests/attributes';
import { resourceRangesOf } from '../requests/planning';
import type { Plan } from '../requests/request';
import { approximateSize, describeLimit } from '../values/limits';
import { invalid, type Refusal } from '../values/refusal';

/** Work that needs more of one resource than its user may have running in all. */
export interface Excess {
  field: string;
  /** The start of the sentence, up to the amount. */
  subject: string;
  resource: keyof Resources;
  needed: number;
  most: number;
}

function excessOf(needs: Resources, limits: UserLimits): Omit<Excess, 'field' | 'subject'> | undefined {
  for (const resource of RESOURCE_NAMES) {
    const most = limits[resource];
    // Sums of fractional CPUs are not exact.
    const needed = rounded(needs[resource]);
    if (most !== undefined && needed > most) return { resource, needed, most };
  }
  return undefined;
}

const rounded = (amount: number): number => Number(amount.toFixed(6));

/**
 * A new container gets the low end of each range, so only that has to fit. A request for existing results never
 * makes a container.
 */
export function requestExcess(
  attributes: RequestAttributes,
  plan: Plan | null,
  limits: UserLimits,
): Excess | undefined {
  if (attributes.container_count_max === 0) return undefined;
  const { vcpus, ram, gpus } = plan?.resources ?? resourceRangesOf(attributes);
  const excess = excessOf({ vcpus: vcpus[0], ram: ram[0], gpus: gpus[0] }, limits);
  return excess && { ...excess, field: `runtime_constraints.${excess.resource}`, subject: 'asks for' };
}

/** Each instance has to fit, and so do all essential instances together. Further elastic instances only wait. */
export function applicationExcess(
  application: Pick<Application, 'spec' | 'instances'>,
  limits: UserLimits,
): Excess | undefined {
  for (const { name, essential, elastic, resources } of application.spec.components) {
    const excess = essential + elastic > 0 && excessOf(resources, limits);
    if (excess)
      return { ...excess, field: `${componentField(name)}.resources`, subject: 'one instance needs' };
  }
  const excess = excessOf(reservationOf(application), limits);
  return excess && { ...excess, field: 'resources', subject: 'the essential instances together need' };
}

/** An application that is over a lowered limit may shrink, also to a size that is still over it. */
export function isLarger(after: Application, before: Application): boolean {
  const countOf = ({ spec }: Application, index: number): number => {
    const { essential = 0, elastic = 0 } = spec.components[index] ?? {};
    return essential + elastic;
  };
  return after.spec.components.some((_, index) => countOf(after, index) > countOf(before, index));
}

const UNITS = { vcpus: 'CPU', gpus: 'GPU' };

/** Such as `2 CPUs` or `1.5 GiB`. */
export function describeAmount(resource: keyof Resources, amount: number): string {
  if (resource === 'ram') return approximateSize(amount);
  return `${rounded(amount)} ${UNITS[resource]}${amount === 1 ? '' : 's'}`;
}

/** `use` is what the user's containers have now. */
export function refuseExcess(excess: Excess, username: string, use: Resources): Refusal {
  const { field, subject, resource, needed, most } = excess;
  const limit =
    resource === 'ram'
      ? `${describeLimit({ most, unit: 'bytes' })} of memory`
      : `the limit of ${describeAmount(resource, most)}`;
  return invalid(
    field,
    `${subject} ${describeAmount(resource, needed)}, and so could never run within ${limit} for the user ${username}, ` +
      `who is using ${describeAmount(resource, use[resource])}`,
  );
}

export function checkPriority(
  priority: number,
  username: string,
  { maxPriority }: UserLimits,
): Refusal | undefined {
  return maxPriority !== undefined && priority > maxPriority
    ? invalid('priority', `is ${priority}, above the limit of ${maxPriority} for the user ${username}`)
    : undefined;
}
