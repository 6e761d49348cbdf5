import { Refusal } from '@reprise/domain';

function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // With no byte-order mark: a document starts with an ASCII character, half of which is zero in UTF-16.
  if (first === 0 && second) return 'utf-16be';
  return first && second === 0 ? 'utf-16le' : 'utf-8';
}

/** Text as people save it: UTF-8 or UTF-16, with or without a byte-order mark. A code page is not guessed. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const lenient = new TextDecoder(encoding).decode(bytes);
    throw new Refusal(
      'malformed',
      `${placeOf(lenient, lenient.indexOf('\ufffd'))}: is not ${encoding.toUpperCase()}; save it as UTF-8`,
      source,
    );
  }
}

export function placeOf(text: string, offset: number): string {
  const before = text.slice(0, Math.max(offset, 0)).split(/\r\n|\r|\n/);
  return `line ${before.length}, column ${(before.at(-1)?.length ?? 0) + 1}`;
}
