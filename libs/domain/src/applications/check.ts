import { member } from '../values/field-paths';
import { invalid, Refusal } from '../values/refusal';
import { MAX_REMEMBERED_FAILURES } from './application';
import { indexesOf, instanceName, type ApplicationSpec, type ComponentSpec } from './spec';

/** What one application's network has addresses for. */
export const MAX_INSTANCES = 250;
/** Keeps an expiry within the years that a timestamp can hold. */
export const MAX_LIFETIME_SECONDS = 1000 * 365 * 24 * 3600;
/** An event must fit in one NATS message on its way to a subscriber. */
const MAX_SPEC_BYTES = 700 * 2 ** 10;

export const componentField = (name: string): string => member('components', name);

/** Why no site could run this application. */
export function checkApplication(spec: ApplicationSpec): Refusal | undefined {
  if (spec.components.length === 0) return invalid('components', 'must have at least one component');
  if (Buffer.byteLength(JSON.stringify(spec)) > MAX_SPEC_BYTES)
    return new Refusal('too-large', 'with their files, are larger than the limit of 700 KiB', 'components');
  return (
    checkLifetime(spec.lifetime) ??
    spec.components.map((component) => checkComponent(spec, component)).find(Boolean) ??
    checkInstances(spec) ??
    checkCycles(spec)
  );
}

export function checkLifetime(seconds: number | null): Refusal | undefined {
  return seconds === null || (seconds > 0 && seconds <= MAX_LIFETIME_SECONDS)
    ? undefined
    : invalid('lifetime', `must be from 1 to ${MAX_LIFETIME_SECONDS} seconds, but is ${seconds}`);
}

function checkComponent(spec: ApplicationSpec, component: ComponentSpec): Refusal | undefined {
  const { name, essential, elastic, resources, restart } = component;
  const field = componentField(name);
  if (!/^[\w-]{1,63}$/.test(name)) return invalid(field, 'a name is 1 to 63 letters, digits, "-" or "_"');
  if (spec.components.find((other) => other.name === name) !== component)
    return invalid(field, 'two components have this name');
  if (![essential, elastic].every((count) => Number.isInteger(count) && count >= 0))
    return invalid(field, 'its number of instances must be a whole number of at least 0');
  if (!(resources.vcpus >= 0.01 && resources.ram >= 1 && resources.gpus >= 0))
    return invalid(`${field}.resources`, 'needs at least 0.01 CPUs, and some memory');
  if (restart.limit !== null && restart.limit > MAX_REMEMBERED_FAILURES)
    return invalid(`${field}.restart`, `a failure limit can be at most ${MAX_REMEMBERED_FAILURES}`);

  for (const dependency of component.dependencies) {
    const other = spec.components.find((each) => each.name === dependency);
    if (!other)
      return invalid(`${field}.dependencies`, `there is no component ${JSON.stringify(dependency)}`);
    if (other.startOrder > component.startOrder)
      return invalid(`${field}.dependencies`, `${dependency} comes later in the start order`);
  }
  const targets = [
    ...Object.keys(component.files),
    ...component.volumes.map(({ target }) => target),
    ...(component.workspace === null ? [] : [component.workspace]),
  ];
  const bad = [...targets, ...component.volumes.map(({ source }) => source)].find(
    (path) => !isPlainPath(path),
  );
  if (bad !== undefined)
    return invalid(field, `${JSON.stringify(bad)} must be an absolute path below "/", with no "." or ".."`);
  const twice = firstRepeated(targets);
  return twice === undefined ? undefined : invalid(field, `two things are mounted at ${twice}`);
}

function firstRepeated(texts: string[]): string | undefined {
  const seen = new Set<string>();
  return texts.find((text) => seen.size === seen.add(text).size);
}

const isPlainPath = (path: string): boolean =>
  /^(\/[^/\0]+)+\/?$/.test(path) && !path.split('/').some((part) => part === '.' || part === '..');

export function checkInstances(spec: ApplicationSpec): Refusal | undefined {
  const total = spec.components.reduce((sum, { essential, elastic }) => sum + essential + elastic, 0);
  if (total > MAX_INSTANCES)
    return invalid('components', `would have ${total} instances, and the limit is ${MAX_INSTANCES}`);
  const names = spec.components.flatMap((component) =>
    indexesOf(component).map((index) => instanceName(spec, component.name, index)),
  );
  const twice = firstRepeated(names);
  return twice === undefined ? undefined : invalid('components', `two instances would be called ${twice}`);
}

function checkCycles({ components }: ApplicationSpec): Refusal | undefined {
  const dependencies = new Map(components.map((component) => [component.name, component.dependencies]));
  const cleared = new Set<string>();
  const cycleFrom = (name: string, path: string[]): string[] | undefined => {
    if (path.includes(name)) return [...path.slice(path.indexOf(name)), name];
    for (const next of cleared.has(name) ? [] : (dependencies.get(name) ?? [])) {
      const cycle = cycleFrom(next, [...path, name]);
      if (cycle) return cycle;
    }
    cleared.add(name);
    return undefined;
  };
  const cycle = components.map(({ name }) => cycleFrom(name, [])).find(Boolean);
  return (
    cycle && invalid(`${componentField(cycle[0] ?? '')}.dependencies`, `form a cycle: ${cycle.join(' -> ')}`)
  );
}
