import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { Refusal } from '@reprise/domain';

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts a value as a ticket: text that any gateway accepts until it expires, and nobody else can read or alter. */
export class TicketCipher<Value> {
  private readonly key: Buffer;

  /** `purpose` keeps the uses of one key apart. */
  constructor(secretKey: string, purpose: string) {
    this.key = createHmac('sha256', secretKey).update(`seal\0${purpose}`).digest();
  }

  encrypt(value: Value, expiry: number): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.key, nonce);
    const body = Buffer.concat([cipher.update(JSON.stringify([expiry, value])), cipher.final()]);
    return Buffer.concat([nonce, cipher.getAuthTag(), body]).toString('base64url');
  }

  decrypt(text: string, field: string, now = Date.now()): Value {
    const opened = this.decipher(Buffer.from(text, 'base64url'));
    if (!opened) throw new Refusal('unauthenticated', 'is incomplete, or is for another stack', field);
    const [expiry, value] = JSON.parse(opened) as [number, Value];
    if (expiry < now) throw new Refusal('unauthenticated', 'has expired', field);
    return value;
  }

  private decipher(bytes: Buffer): string | undefined {
    const bodyAt = NONCE_BYTES + TAG_BYTES;
    if (bytes.length <= bodyAt) return undefined;
    const decipher = createDecipheriv(CIPHER, this.key, bytes.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(bytes.subarray(NONCE_BYTES, bodyAt));
    try {
      return Buffer.concat([decipher.update(bytes.subarray(bodyAt)), decipher.final()]).toString();
    } catch {
      return undefined;
    }
  }
}
