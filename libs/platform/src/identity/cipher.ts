import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts text, so that only a holder of the same key can read it, and nobody can alter it. */
export class Cipher {
  private readonly key: Buffer;

  /** `purpose` keeps the uses of one key apart. */
  constructor(secretKey: string, purpose: string) {
    this.key = createHmac('sha256', secretKey).update(`seal\0${purpose}`).digest();
  }

  encrypt(text: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.key, nonce);
    const body = Buffer.concat([cipher.update(text), cipher.final()]);
    return Buffer.concat([nonce, cipher.getAuthTag(), body]).toString('base64url');
  }

  /** Undefined if it has been altered, or was made with another key. */
  decrypt(encrypted: string): string | undefined {
    const bytes = Buffer.from(encrypted, 'base64url');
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
