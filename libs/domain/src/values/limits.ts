import { Refusal } from './refusal';

/**
 * The most that is allowed of something. `setting` names the setting that changes the limit, if there is one.
 */
export interface Limit {
  most: number;
  /** Bytes are shown in binary units. Any other unit is a plural noun. */
  unit: string;
  setting?: string;
}

const SIZES = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB'];

function amountOf({ most, unit }: Limit): string {
  if (unit !== 'bytes') return `${most} ${unit}`;
  const power = SIZES.findLastIndex((_, index) => index === 0 || most % 1024 ** index === 0);
  return `${most / 1024 ** power} ${SIZES[power]}`;
}

/** A size to three or four digits, such as `1.27 GiB`. */
export function approximateSize(bytes: number): string {
  const power = SIZES.findLastIndex((_, index) => index === 0 || bytes >= 1024 ** index);
  const amount = bytes / 1024 ** power;
  return `${amount < 100 ? Number(amount.toPrecision(3)) : Math.round(amount)} ${SIZES[power]}`;
}

/** The wording that all refusals share: `the limit of 64 MiB (SETTING)`. */
export const describeLimit = (limit: Limit): string =>
  `the limit of ${amountOf(limit)}${limit.setting ? ` (${limit.setting})` : ''}`;

/** Refuses a value that is over a limit. Sending the same value again will not help. */
export const pastLimit = (field: string, limit: Limit): Refusal =>
  limit.unit === 'bytes'
    ? new Refusal('too-large', `is larger than ${describeLimit(limit)}`, field)
    : new Refusal('invalid', `has more than ${describeLimit(limit)}`, field);

export function checkLimit(field: string, amount: number, limit: Limit): void {
  if (amount > limit.most) throw pastLimit(field, limit);
}

/** Refuses a call because of load. Nothing was done, and the client may try again later. */
export const overloaded = (who: string, limit: Limit): Refusal =>
  new Refusal('overloaded', `${who} reached ${describeLimit(limit)}; try again later`);
