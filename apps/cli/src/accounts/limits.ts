import { mapValues } from '@reprise/domain';
import type { LimitsRecord, UserLimitsRecord } from '@reprise/replies';
import { connect } from '../connection/connect';
import { formatBytes } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printJson, printTable, say } from '../terminal/output';
import { resolveUser } from './users';

type LimitOption = 'vcpus' | 'memory' | 'gpus' | 'maxPriority' | 'storage' | 'weight';

export type LimitOptions = CommonOptions &
  Partial<Record<LimitOption, number | 'none'>> & { default?: boolean };

export async function limit(name: string | undefined, options: LimitOptions): Promise<void> {
  const { vcpus, memory: ram, gpus, maxPriority, storage, weight } = options;
  const given = { vcpus, ram, gpus, max_priority: maxPriority, storage, weight };
  const changes = mapValues(given, (value) => (value === 'none' ? null : value));
  const isChange = Object.values(changes).some((value) => value !== undefined);
  if (options.default && name !== undefined) throw new Error('Give a user or --default, and not both.');
  if (isChange && !options.default && name === undefined)
    throw new Error('Name the user whose limits are to change, or give --default for new users.');

  const api = connect(options);
  const path = options.default
    ? '/v1/default-limits'
    : `/v1/users/${name === undefined ? 'current' : await resolveUser(api, name)}/limits`;
  if (isChange) await api.http.json('PATCH', path, { json: changes });
  const record = await api.http.json<LimitsRecord | UserLimitsRecord>('GET', path);
  if (options.json) return printJson(record);
  if (!('limits' in record)) return printTable(rowsOf(record).map((row) => row.slice(0, 2)));
  printTable(rowsOf(record.limits, record.use));
  if (record.disabled) say(`${record.username} is disabled`);
}

function rowsOf(limits: LimitsRecord, use?: UserLimitsRecord['use']): string[][] {
  const count = (amount: number): string => String(Number(amount.toFixed(3)));
  const row = (label: string, most: number | null, used: number | undefined, format = count): string[] => [
    label,
    most === null ? 'none' : format(most),
    used === undefined ? '' : format(used),
  ];
  const part = (label: string, bytes = 0): string[][] =>
    bytes > 0 ? [[`  ${label}`, '', formatBytes(bytes)]] : [];
  return [
    ['RESOURCE', 'LIMIT', 'IN USE'],
    row('vcpus', limits.vcpus, use?.vcpus),
    row('memory', limits.ram, use?.ram, formatBytes),
    row('gpus', limits.gpus, use?.gpus),
    row('storage', limits.storage, use?.storage, formatBytes),
    ...part('in the trash', use?.storage_trashed),
    ...part('in no collection', use?.storage_unsaved),
    row('max-priority', limits.max_priority, undefined),
    row('weight', limits.weight, undefined),
  ];
}
