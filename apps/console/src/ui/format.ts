const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

export const number = (value: number, digits = 2): string =>
  value.toLocaleString('en', { maximumFractionDigits: digits });

export const percent = (share: number): string => `${number(share * 100, 0)}%`;

export const counted = (count: number, noun: string): string =>
  `${number(count)} ${noun}${count === 1 ? '' : 's'}`;

export function bytes(size: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(size, 1)) / 10), BYTE_UNITS.length - 1);
  return `${number(size / 1024 ** power, power && 1)} ${BYTE_UNITS[power]}`;
}

export function duration(seconds: number): string {
  if (seconds < 10) return `${number(Math.max(seconds, 0), 1)} s`;
  const whole = Math.round(seconds);
  const pair = (size: number, unit: string, lesserSize: number, lesserUnit: string): string => {
    const rest = Math.floor((whole % size) / lesserSize);
    return `${number(Math.floor(whole / size))} ${unit}${rest ? ` ${rest} ${lesserUnit}` : ''}`;
  };
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return pair(60, 'min', 1, 's');
  return whole < 86400 ? pair(3600, 'h', 60, 'min') : pair(86400, 'd', 3600, 'h');
}

export const ago = (seconds: number): string =>
  seconds < 5 ? 'just now' : `${duration(Math.floor(seconds)).split(' ').slice(0, 2).join(' ')} ago`;

export const timeOfDay = (time: string | number): string => new Date(time).toLocaleTimeString('en-GB');

export const dateAndTime = (time: string | number): string =>
  new Date(time).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'medium' });

/** A command, quoted as it would be typed in a shell. */
export const commandLine = (words: string[]): string =>
  words
    .map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`))
    .join(' ');

/** `RequestCreated` becomes `Request created`. */
export const sentenceCase = (name: string): string =>
  name.replace(/(?<=.)[A-Z]/g, (next) => ` ${next.toLowerCase()}`);

export const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
