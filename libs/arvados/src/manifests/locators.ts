import { createHash } from 'node:crypto';

const LOCATOR = /^[0-9a-f]{32}\+(?:0|[1-9]\d{0,14})(?:\+[A-Z][-A-Za-z0-9@_]*)*$/;

/** In a manifest, a locator follows a space, and has no colon as a file token does. */
const IN_MANIFEST = /(?<= )[0-9a-f]{32}\+\d+(?:\+[^\s:]*)?(?= )/g;

export const isLocator = (text: string): boolean => LOCATOR.test(text);

/** `md5+size`, with no signature or other hint. */
export const addressOf = (locator: string): string => locator.split('+', 2).join('+');

export const sizeOfBlock = (locator: string): number => parseInt(locator.slice(33), 10);

export const locatorsIn = (manifest: string): Set<string> => new Set(manifest.match(IN_MANIFEST));

export function mapLocators(manifest: string, change: (locator: string) => string): string {
  return manifest.replace(IN_MANIFEST, (locator) => change(locator));
}

/** The manifest as it is stored and hashed. Nothing else is changed: clients compute the same hash. */
export const stripHints = (manifest: string): string => mapLocators(manifest, addressOf);

export function portableDataHash(manifest: string): string {
  const bytes = Buffer.from(stripHints(manifest));
  return `${createHash('md5').update(bytes).digest('hex')}+${bytes.length}`;
}
