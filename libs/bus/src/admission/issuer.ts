import { createHmac, createPrivateKey, createPublicKey, sign, type KeyObject } from 'node:crypto';

/** What comes before the 32 bytes of an Ed25519 key in PKCS #8. */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');
/** The first byte of an account's public key, which makes its text start with "A". */
const ACCOUNT = 0;
const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

const encodeJson = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');

/** The XMODEM variant. */
function crc16(bytes: Buffer): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}

/** NATS writes a key as its kind, its bytes and a checksum, in base 32. */
function encodePublicKey(key: KeyObject): string {
  const body = Buffer.from([ACCOUNT, ...key.export({ format: 'der', type: 'spki' }).subarray(-32)]);
  const crc = crc16(body);
  const bits = [...body, crc & 0xff, crc >> 8].map((byte) => byte.toString(2).padStart(8, '0')).join('');
  return bits.replace(/.{5}/g, (five) => BASE32[parseInt(five, 2)] as string);
}

/** Signs the tokens that admit connections to NATS. Its key is derived from the cluster's key, and is stored nowhere. */
export class Issuer {
  /** The `issuer` in the server's `auth_callout`. */
  readonly publicKey: string;
  private readonly key: KeyObject;

  constructor(secretKey: string) {
    const seed = createHmac('sha256', secretKey).update('NATS issuer').digest();
    this.key = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: 'der', type: 'pkcs8' });
    this.publicKey = encodePublicKey(createPublicKey(this.key));
  }

  /** A JSON web token of the kind that NATS reads. */
  issue(claims: { sub: string; aud: string; name?: string; nats: object }): string {
    const payload = { ...claims, iss: this.publicKey, nats: { ...claims.nats, version: 2 } };
    const signed = `${encodeJson({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encodeJson(payload)}`;
    return `${signed}.${sign(null, Buffer.from(signed), this.key).toString('base64url')}`;
  }
}
