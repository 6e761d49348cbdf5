export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}iB`;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  return seconds < 3600 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

const UNITS = [
  ['year', 365 * 86_400],
  ['month', 30 * 86_400],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

/** "3 minutes ago", or "in 2 days". */
export function formatRelativeTime(time: string, now = Date.now()): string {
  const seconds = (now - Date.parse(time)) / 1000;
  const [unit, length] = UNITS.find(([, each]) => Math.abs(seconds) >= each) ?? [];
  if (!unit) return 'just now';
  const amount = counted(Math.floor(Math.abs(seconds) / length), unit);
  return seconds > 0 ? `${amount} ago` : `in ${amount}`;
}

/** How long a container ran, or has run so far. Undefined if it has not started. */
export function formatRunTime(
  { started_at: start, finished_at: end }: Record<'started_at' | 'finished_at', string | null>,
  now = Date.now(),
): string | undefined {
  if (!start) return undefined;
  return formatSeconds(Math.max((end ? Date.parse(end) : now) - Date.parse(start), 0) / 1000);
}

export const formatTime = (time: string): string => `${time.slice(0, 19).replace('T', ' ')}Z`;

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** A command, quoted as it would be typed in a shell. */
export const formatCommand = (command: string[]): string =>
  command
    .map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`))
    .join(' ');

export const truncate = (text: string, width: number): string =>
  text.length > width ? `${text.slice(0, width - 1)}…` : text;
