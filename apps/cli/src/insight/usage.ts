import type { UsageInterval, UsageTotal } from '@reprise/domain';
import { resolveUser } from '../accounts/users';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import { formatBytes, formatSeconds } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable } from '../terminal/output';

export interface UsageOptions extends CommonOptions {
  intervals?: boolean;
  csv?: boolean;
  user?: string;
  container?: string;
  since?: string;
  until?: string;
}

const TOTALS: (keyof UsageTotal)[] = [
  'username',
  'user',
  'requests',
  'reused',
  'cpu_seconds',
  'gib_seconds',
  'cpu_seconds_saved',
  'cpu_seconds_used',
  'gib_seconds_used',
  'cpu_efficiency',
  'memory_efficiency',
];
/** In the table, what was used follows what was allocated. */
const TOTALS_IN_TABLE: (keyof UsageTotal)[] = [
  'username',
  'user',
  'requests',
  'reused',
  'cpu_seconds',
  'cpu_seconds_used',
  'cpu_efficiency',
  'gib_seconds',
  'memory_efficiency',
  'cpu_seconds_saved',
];
const INTERVALS: (keyof UsageInterval)[] = [
  'start',
  'end',
  'user',
  'request',
  'container',
  'priority',
  'state',
  'vcpus',
  'ram',
  'seconds',
];

const percent = (share: number): string => `${Math.round(100 * share)}%`;

/** How the table shows the columns that have a unit. */
const WITH_UNITS: Record<string, { heading: string; format(amount: number): string }> = {
  cpu_seconds: { heading: 'CPU TIME', format: formatSeconds },
  gib_seconds: { heading: 'MEMORY TIME', format: (amount) => formatSeconds(amount).replace(' ', ' GiB-') },
  cpu_seconds_saved: { heading: 'CPU TIME SAVED', format: formatSeconds },
  cpu_seconds_used: { heading: 'CPU USED', format: formatSeconds },
  cpu_efficiency: { heading: 'CPU %', format: percent },
  memory_efficiency: { heading: 'MEMORY %', format: percent },
  ram: { heading: 'RAM', format: formatBytes },
  seconds: { heading: 'SHARE', format: formatSeconds },
};

export async function usage(options: UsageOptions): Promise<void> {
  const api = connect(options);
  const { since, until } = options;
  const container = options.container && (await resolveId(api, options.container, { kinds: ['container'] }));
  const query = { container, since, until, user: options.user && (await resolveUser(api, options.user)) };
  if (!options.intervals)
    return show(
      (await api.http.json<{ items: UsageTotal[] }>('GET', '/v1/usage', { query })).items,
      options.csv ? TOTALS : TOTALS_IN_TABLE,
      options,
    );
  const intervals: UsageInterval[] = [];
  for await (const line of api.http.lines('/v1/usage/intervals', { query }))
    intervals.push(JSON.parse(line) as UsageInterval);
  show(intervals, INTERVALS, options);
}

/**
 * No CSV cell needs quoting or can be a formula: the only text from users is a user name, which starts with a
 * letter.
 */
function show<Row extends Record<keyof Row, string | number | null>>(
  rows: Row[],
  columns: (keyof Row & string)[],
  { json, csv }: UsageOptions,
): void {
  if (json) return printJson(rows);
  const cell = (row: Row, column: keyof Row & string): string =>
    (csv || typeof row[column] !== 'number' ? undefined : WITH_UNITS[column]?.format(Number(row[column]))) ??
    String(row[column] ?? '');
  const cells = rows.map((row) => columns.map((column) => cell(row, column)));
  if (csv) for (const row of [columns, ...cells]) print(row.join(','));
  else printTable([columns.map((column) => WITH_UNITS[column]?.heading ?? column.toUpperCase()), ...cells]);
}
