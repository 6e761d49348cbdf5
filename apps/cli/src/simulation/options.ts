import { InvalidArgumentError } from 'commander';
import { parseBytes } from '@reprise/platform';
import { checkHasUnit } from '../terminal/options';

/** A user's name, and the limits to change, under the API's names. Null removes a limit. */
export type LimitChange = [user: string, changes: Record<string, number | null>];

export interface AddedHosts {
  partitions: string[];
  [resource: string]: number | string[];
}

/** The API's name for each of an option's own. */
const LIMITS = {
  vcpus: 'vcpus',
  memory: 'ram',
  gpus: 'gpus',
  'max-priority': 'max_priority',
  weight: 'weight',
};
const HOST = { vcpus: 'vcpus', memory: 'ram', gpus: 'gpus', partition: 'partitions', count: 'count' };

/** Reads `name=value,name=value`. */
function pairsIn(
  text: string,
  names: Record<string, string>,
): { name: string; field: string; value: string }[] {
  return text.split(',').map((pair) => {
    const [, name = '', value = ''] = /^([^=]+)=(.+)$/.exec(pair.trim()) ?? [];
    if (Object.hasOwn(names, name)) return { name, field: names[name] as string, value };
    throw new InvalidArgumentError(
      `"${pair}" must be NAME=VALUE, with one of ${Object.keys(names).join(', ')}.`,
    );
  });
}

function amountOf(name: string, value: string): number {
  if (name === 'memory') checkHasUnit(value);
  const amount =
    name === 'memory' ? parseBytes(value) : /^\d*\.?\d+$/.test(value) ? Number(value) : undefined;
  if (amount !== undefined) return amount;
  throw new InvalidArgumentError(
    `${name} must be ${name === 'memory' ? 'a size such as 512M or 4G' : 'a number'}.`,
  );
}

export function limitChanges(text: string, earlier: LimitChange[] = []): LimitChange[] {
  const [, user, pairs] = /^([^:]+):(.+)$/.exec(text) ?? [];
  if (!user || !pairs)
    throw new InvalidArgumentError('It must be a user and limits, such as ada:vcpus=4,memory=8G.');
  const changes = pairsIn(pairs, LIMITS).map(({ name, field, value }) => [
    field,
    value === 'none' ? null : amountOf(name, value),
  ]);
  return [...earlier, [user, Object.fromEntries(changes) as LimitChange[1]]];
}

export function weightChange(text: string, earlier: LimitChange[] = []): LimitChange[] {
  const [, user, weight] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!user || !weight) throw new InvalidArgumentError('It must be a user and a weight, such as ada=2.');
  return [...earlier, [user, { weight: amountOf('weight', weight) }]];
}

export function addedHosts(text: string, earlier: AddedHosts[] = []): AddedHosts[] {
  const hosts: AddedHosts = { partitions: [] };
  for (const { name, field, value } of pairsIn(text, HOST))
    if (name === 'partition') hosts.partitions.push(value);
    else hosts[field] = amountOf(name, value);
  if (!hosts.vcpus || !hosts.ram)
    throw new InvalidArgumentError('It needs vcpus and memory above 0, as in vcpus=8,memory=32G.');
  return [...earlier, hosts];
}
