import { X509Certificate } from 'node:crypto';
import fs from 'node:fs/promises';
import { isIP } from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { createSecureContext } from 'node:tls';
import { ifMissing, messageOf, SettingError, writeAtomically, type Settings } from '@reprise/platform';

const DAY_MS = 24 * 3600_000;
/** The longest validity that macOS accepts. */
const VALID_DAYS = 825;
const RENEW_DAYS = 30;

/** Both in PEM. */
export interface Certificate {
  cert: string;
  key: string;
}

/** The operator's certificate, or else a self-signed one, which is saved if REPRISE_TLS_DIR is set. */
export async function certificateFor(settings: Settings, host: string): Promise<Certificate> {
  if (settings.optional('REPRISE_TLS_CERT') ?? settings.optional('REPRISE_TLS_KEY'))
    return readConfigured(settings);
  const wildcard = ['0.0.0.0', '::'].includes(host);
  const names = [...new Set(['localhost', '127.0.0.1', '::1', wildcard ? os.hostname() : host])];
  const folder = settings.optional('REPRISE_TLS_DIR');
  return folder === undefined ? generate(names) : readOrRenew(folder, names);
}

async function readConfigured(settings: Settings): Promise<Certificate> {
  const read = (name: string, purpose: string): Promise<string> =>
    fs.readFile(settings.required(name, purpose), 'utf8').catch((error: unknown) => {
      throw new SettingError(`${name} cannot be read: ${messageOf(error)}`);
    });
  const certificate = {
    cert: await read('REPRISE_TLS_CERT', 'the PEM file of the certificate for REPRISE_TLS_KEY'),
    key: await read('REPRISE_TLS_KEY', 'the PEM file of the private key for REPRISE_TLS_CERT'),
  };
  try {
    leafOf(certificate);
  } catch (error) {
    throw new SettingError(
      `REPRISE_TLS_CERT and REPRISE_TLS_KEY must be a certificate and its key, in PEM: ${messageOf(error)}`,
    );
  }
  return certificate;
}

/** Throws unless the key belongs to the certificate. */
function leafOf(certificate: Certificate): X509Certificate {
  if (!certificate.key.trim()) throw new Error('the key is empty');
  createSecureContext(certificate);
  return new X509Certificate(certificate.cert);
}

async function readOrRenew(folder: string, names: string[]): Promise<Certificate> {
  const [certFile, keyFile] = [path.join(folder, 'cert.pem'), path.join(folder, 'key.pem')];
  const read = async (file: string): Promise<string> =>
    (await fs.readFile(file, 'utf8').catch(ifMissing)) ?? '';
  const found = { cert: await read(certFile), key: await read(keyFile) };
  if (isUsable(found, names)) return found;

  const made = await generate(names);
  await fs.mkdir(folder, { recursive: true });
  await writeAtomically(keyFile, made.key);
  await writeAtomically(certFile, made.cert, 0o644);
  return made;
}

function isUsable(certificate: Certificate, names: string[]): boolean {
  try {
    const leaf = leafOf(certificate);
    return (
      Date.parse(leaf.validTo) > Date.now() + RENEW_DAYS * DAY_MS &&
      names.every((name) => (isIP(name) ? leaf.checkIP(name) : leaf.checkHost(name)))
    );
  } catch {
    return false;
  }
}

async function generate(names: string[]): Promise<Certificate> {
  const selfsigned = await import('selfsigned');
  const altNames = names.map((name) =>
    isIP(name) ? { type: 7 as const, ip: name } : { type: 2 as const, value: name },
  );
  const made = await selfsigned.generate([{ name: 'commonName', value: 'Reprise' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    // A client's clock may be behind.
    notBeforeDate: new Date(Date.now() - DAY_MS),
    notAfterDate: new Date(Date.now() + (VALID_DAYS - 1) * DAY_MS),
    extensions: [
      { name: 'basicConstraints', cA: false },
      { name: 'extKeyUsage', serverAuth: true },
      { name: 'subjectAltName', altNames },
    ],
  });
  return { cert: made.cert, key: made.private };
}
