import { createHmac, randomInt, timingSafeEqual } from 'node:crypto';

const ALPHABET = '0123456789abcdefghijklmnopqrstuvwxyz';

/** Unguessable text of lower-case letters and digits. */
export function randomText(length: number): string {
  let text = '';
  while (text.length < length) text += ALPHABET[randomInt(ALPHABET.length)];
  return text;
}

/** A keyed hash, in 50 lower-case letters and digits. `purpose` keeps the uses of one key apart. */
export function keyedHash(key: string, purpose: string, text: string): string {
  const hex = createHmac('sha256', key).update(`${purpose}\0${text}`).digest('hex');
  return BigInt(`0x${hex}`).toString(36).padStart(50, '0');
}

/** Compares in constant time, so that timing does not reveal where the secrets differ. */
export function sameSecret(a: string, b: string): boolean {
  const [left, right] = [Buffer.from(a), Buffer.from(b)];
  return left.length === right.length && timingSafeEqual(left, right);
}
