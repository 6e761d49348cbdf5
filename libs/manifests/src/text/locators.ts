import { createHash } from 'node:crypto';

const LOCATOR = /^[0-9a-f]{32}\+(?:0|[1-9]\d{0,14})(?:\+[A-Z][-A-Za-z0-9@_]*)*$/;

/** In a manifest, a locator follows a space, and has no colon as a file token does. */
const IN_MANIFEST = /(?<= )[0-9a-f]{32}\+\d+(?:\+[^\s:]*)?(?= )/g;

const STEP_LENGTH = 16 * 2 ** 10;

export const isLocator = (text: string): boolean => LOCATOR.test(text);

/** `md5+size`, with no signature or other hint. */
export const addressOf = (locator: string): string => locator.split('+', 2).join('+');

export const sizeOfBlock = (locator: string): number => parseInt(locator.slice(33), 10);

export const locatorsIn = (manifest: string): Set<string> => new Set(manifest.match(IN_MANIFEST));

export function mapLocators(manifest: string, change: (locator: string) => string): string {
  return manifest.replace(IN_MANIFEST, (locator) => change(locator));
}

/** Like `mapLocators`, but it yields now and then, for a server that must not block on a large manifest. */
export function* mapLocatorsInSteps(
  manifest: string,
  change: (locator: string) => string,
): Generator<void, string> {
  const parts: string[] = [];
  for (let start = 0; start < manifest.length; yield) {
    // A part begins and ends with the same space, because a locator is known by the spaces around it.
    const space = manifest.indexOf(' ', start + STEP_LENGTH);
    const part = mapLocators(manifest.slice(start, space < 0 ? undefined : space + 1), change);
    parts.push(space < 0 ? part : part.slice(0, -1));
    start = space < 0 ? manifest.length : space;
  }
  return parts.join('');
}

/** The manifest as it is stored and hashed. Nothing else is changed: clients compute the same hash. */
export const stripHints = (manifest: string): string => mapLocators(manifest, addressOf);

/** The address of the block that holds this text. */
export function textAddress(text: string): string {
  const bytes = Buffer.from(text);
  return `${createHash('md5').update(bytes).digest('hex')}+${bytes.length}`;
}

export const portableDataHash = (manifest: string): string => textAddress(stripHints(manifest));
