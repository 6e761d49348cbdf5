import { Refusal } from '@reprise/domain';
import { Cipher } from '@reprise/platform';

/** Encrypts a value as a ticket: text that any gateway accepts until it expires, and nobody else can read or alter. */
export class TicketCipher<Value> {
  private readonly cipher: Cipher;

  /** `purpose` keeps the uses of one key apart. */
  constructor(secretKey: string, purpose: string) {
    this.cipher = new Cipher(secretKey, purpose);
  }

  encrypt(value: Value, expiry: number): string {
    return this.cipher.encrypt(JSON.stringify([expiry, value]));
  }

  decrypt(text: string, field: string, now = Date.now()): Value {
    const opened = this.cipher.decrypt(text);
    if (!opened) throw new Refusal('unauthenticated', 'is incomplete, or is for another stack', field);
    const [expiry, value] = JSON.parse(opened) as [number, Value];
    if (expiry < now) throw new Refusal('unauthenticated', 'has expired', field);
    return value;
  }
}
