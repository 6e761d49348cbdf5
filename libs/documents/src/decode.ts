import { Refusal } from '@reprise/domain';
import { lineAndColumnOf } from './syntax-errors';

const XML_DECLARATION = /^(<\?xml\s[^>]*?encoding\s*=\s*["'])([\w.:-]+)/;

function encodingOf(bytes: Uint8Array): string {
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (first && third === 0 && fourth === 0)) return 'utf-32';
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // With no byte-order mark: a document starts with an ASCII character, half of which is zero in UTF-16.
  if (first === 0 && second) return 'utf-16be';
  if (first && second === 0) return 'utf-16le';
  const declared = XML_DECLARATION.exec(String.fromCharCode(...bytes.subarray(0, 100)))?.[2];
  // A declaration that can be read byte by byte is not in UTF-16, whatever it says.
  return declared && !/^utf-?16/i.test(declared) ? declared : 'utf-8';
}

/**
 * Decodes text as people save it: UTF-8 or UTF-16, with or without a byte-order mark, or XML in the encoding that it
 * declares. A code page is not guessed.
 */
export function decodeText(bytes: Uint8Array, source: string): string {
  const encoding = encodingOf(bytes);
  const refuse = (cause: string): Refusal => new Refusal('malformed', `${cause}; save it as UTF-8`, source);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/^\ufeff/, '');
  } catch (error) {
    if (error instanceof RangeError) throw refuse(`is in ${encoding.toUpperCase()}, which is not read`);
    const lenient = new TextDecoder(encoding).decode(bytes);
    throw refuse(`${lineAndColumnOf(lenient, lenient.indexOf('\ufffd'))}: is not ${encoding.toUpperCase()}`);
  }
}

/** Prepares decoded text to be written as UTF-8 for Linux: LF line ends, and an XML declaration that says UTF-8. */
export const normaliseText = (text: string): string =>
  text.replace(/\r\n?/g, '\n').replace(XML_DECLARATION, '$1UTF-8');
