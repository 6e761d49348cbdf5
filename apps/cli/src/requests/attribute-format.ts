import { isObject } from '@reprise/domain';
import {
  formatBytes,
  formatCommand,
  formatRelativeTime,
  formatSeconds,
  formatTime,
} from '../terminal/format';

const UNITS = new Map([
  ['ram', formatBytes],
  ['keep_cache_ram', formatBytes],
  ['keep_cache_disk', formatBytes],
  ['file_size_total', formatBytes],
  ['max_run_time', formatSeconds],
  ['output_ttl', formatSeconds],
]);

/** The maps whose keys are Reprise's own. In any other, a user's `ram` could mean anything. */
const SETTINGS = ['runtime_constraints', 'scheduling_parameters'];

/** A record's attribute for a person to read: times are also relative, and amounts have units. */
export function formatAttribute(name: string, value: unknown): string {
  if (typeof value === 'string')
    return /_at$|^not_before$/.test(name) ? `${formatRelativeTime(value)} (${formatTime(value)})` : value;
  const withUnit = UNITS.get(name);
  if (withUnit && value) return [value].flat().map(Number).map(withUnit).join(' to ');
  if ((name === 'command' || name === 'entrypoint') && Array.isArray(value))
    return formatCommand(value as string[]);
  if (!SETTINGS.includes(name) || !isObject(value)) return JSON.stringify(value);
  const given = Object.entries(value).filter(([, each]) => each && JSON.stringify(each) !== '[]');
  return given.map(([key, each]) => `${key} ${formatAttribute(key, each)}`).join(', ') || '{}';
}
